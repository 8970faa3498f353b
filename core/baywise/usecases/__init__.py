"""What the service does with a stored batch: apply events, publish a bay's new plan, and answer a question.

Each use case takes messages and stored records, applies the rules of `live`, and returns what to store or to answer.
None reads or writes the store itself, so the gateway, the workers and the tests all run the same code.
"""
