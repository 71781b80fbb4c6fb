"""Step 5: sets what an import brings against the study so far, with a module for each topic.

Together the checks may stop one in 100 imports of honest fieldwork; `make bench` measures that. So
one odd interview is seldom a question, and one interviewer's odd answers are left to the review.
"""
