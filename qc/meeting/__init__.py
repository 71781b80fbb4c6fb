"""What a review has to say: to the meeting, and to each interviewer."""
