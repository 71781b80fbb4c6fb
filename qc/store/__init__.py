"""The facts of a study in SQL: what was imported, what people decided, what each review said."""
