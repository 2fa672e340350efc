"""The proving ground: cases that nobody chose, against references that share no code with hbvlab.

A test is an example that someone thought of. Here a *family* draws its cases at random, and each
case ends in one of the outcomes of `proving.trials.Outcome`. ``python run.py prove`` counts them.

To add a family, write a function that takes a `proving.trials.Case`. It draws from
``case.random``, gives ``case.note`` the lines that reproduce what it asks, and raises
`proving.trials.Wrong` if the answer is wrong. It lets hbvlab's own errors pass, and they count as
refusals. Put it into its module's ``FAMILIES``, and name the module in ``proving/__main__.py``.
"""
