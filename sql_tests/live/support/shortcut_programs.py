"""Programs for test_shortcuts.py, drawn from a seed. Any part of a program is a program too."""

import random
from typing import NamedTuple

from shortcut_topics import TOPICS

# Each of these is one call from SQL, for all the steps of a group.
CALLS = {
    "function": "SELECT public.run(%s)",
    "native function": "SELECT public.run_native(%s)",
    "procedure": "CALL public.run_procedure(%s)",
}
# In these, each step is a statement of its own.
STATEMENTS = ("statements", "transaction", "undone transaction")

WAYS = ("execute", "executemany", "prepared", "connected")
READING_WAYS = ("execute", "columns", "cursor", "named_cursor")
LOCKING = "SELECT id FROM public.ledger WHERE id > $1 ORDER BY id FOR UPDATE"
COUNTING = "SELECT nextval('public.ticket') AS n FROM generate_series($1, 400)"
AT_CURSOR = ("UPDATE public.ledger SET amount = amount + 1", "DELETE FROM public.ledger")
BACK_TO_THE_SUPERUSER = ("RESET ROLE", "RESET SESSION AUTHORIZATION")


class Step(NamedTuple):
    """`form` is python, sql, elsewhere (SQL in another connection) or group, which begins one."""

    form: str
    text: str
    kinds: tuple = ()

    def __str__(self):
        return f"{self.form:>9}: {self.text}"


def call(name, *arguments, topic=None):
    kinds = (name, f"query of {topic}") if topic else (name,)
    return Step("python", f"{name}({', '.join(map(repr, arguments))})", kinds)


class Writer:
    """Writes episodes: some queries, something that may change their meaning, the queries again."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.steps = []
        self.group = None
        self.overdue = []
        self.in_one_call = self.sometimes(0.25)

    def sometimes(self, probability):
        return self.chance.random() < probability

    def add(self, *steps):
        self.steps.extend(steps)

    def begin(self, *groups):
        if self.in_one_call and self.group:
            return
        choices = ["procedure"] if self.in_one_call else groups or (*CALLS, *STATEMENTS)
        self.group = self.chance.choice(choices)
        self.add(Step("group", self.group))

    def draw_queries(self, topic):
        """Each keeps its way and its first value for the episode, so that it meets its own plan."""
        drawn = []
        for query in self.chance.sample(TOPICS[topic].queries, min(3, len(TOPICS[topic].queries))):
            text, values = (query, [1, 2, 3]) if isinstance(query, str) else query
            way = self.chance.choice(WAYS + READING_WAYS * text.startswith("SELECT"))
            drawn.append((topic, way, text, self.chance.choice(values), values))
        return drawn

    def ask(self, queries, slot=None):
        for topic, way, text, first, others in queries:
            # The server turns to a generic plan at the sixth run.
            values = [first] * self.chance.choice([1, 7])
            values += self.chance.choices(others, k=self.chance.choice([0, 0, 2]))
            arguments = (way, text, values) if slot is None else ("on", slot, text, values)
            self.add(call(*arguments, topic=topic))

    def change(self, topic, statement):
        self.add(Step("sql", statement, (f"change of {topic}",)))

    def plainly(self, topic, queries, statement):
        self.change(topic, statement)

    def between_groups(self, topic, queries, statement):
        self.begin("statements")
        self.change(topic, statement)
        self.begin()

    def elsewhere(self, topic, queries, statement):
        if self.in_one_call or "SET " in statement or "pg_temp" in statement:
            self.change(topic, statement)
        else:
            self.add(Step("elsewhere", statement, (f"change of {topic}",)))

    def in_a_subtransaction(self, topic, queries, statement):
        if self.group not in CALLS:
            self.begin(*CALLS)
        self.add(call("enter"))
        self.change(topic, statement)
        self.ask(queries)
        self.add(call("leave", self.sometimes(0.3)))

    def in_a_procedure(self, topic, queries, statement):
        self.begin("procedure")
        self.change(topic, statement)
        self.ask(queries)
        self.add(call(self.chance.choice(["plpy.commit", "plpy.rollback"])))

    def in_a_connection(self, topic, queries, statement):
        self.begin(*CALLS)
        self.ask(queries[:1], slot=1)
        self.add(call("on", 0, "SAVEPOINT s"), call("on", 0, statement))
        self.ask(queries, slot=self.chance.randrange(2))
        ending = self.chance.choice(["ROLLBACK TO s", "RELEASE s"])
        self.add(call("on", 0, ending)._replace(kinds=(ending,)))
        self.ask(queries[:1], slot=0)
        for slot in (1, 0):
            ending = self.chance.choice(["commit", "rollback"])
            self.add(Step("python", f"connection({slot}).{ending}()", (f"connection {ending}",)))

    def among_rows(self, topic, queries, statement):
        _, _, text, value, _ = queries[0]
        self.add(call("executemany", text, [value] * 7, statement, topic=topic))

    def under_a_cursor(self, topic, queries, statement):
        if self.group == "statements":
            self.begin("transaction", *CALLS)
        text = self.chance.choice([LOCKING, COUNTING])
        self.add(call("open_cursor", 0, text, self.chance.randrange(20, 60)))
        for turn in range(2):
            count = self.chance.choice([1, 3, 20, 70])
            self.add(call(self.chance.choice(["iterate", "iterate", "fetch"]), 0, count))
            if text == LOCKING:
                self.add(call("at_cursor", 0, self.chance.choice(AT_CURSOR)))
            else:
                self.add(call("sql", "SELECT last_value FROM public.ticket"))
            if turn == 0:
                self.change(topic, statement)
        self.add(call("close_cursor", 0))

    def episode(self, topic):
        if not self.group or self.sometimes(0.5):
            self.begin()
        queries = self.draw_queries(topic)
        change = self.chance.choice(TOPICS[topic].changes)
        statement, undoing = (change, None) if isinstance(change, str) else change
        manners = [self.in_a_subtransaction, self.in_a_procedure, self.in_a_connection]
        manners += [self.elsewhere, self.among_rows, self.under_a_cursor]
        manners += [self.plainly, self.between_groups] * 3
        self.ask(queries)
        self.chance.choice(manners)(topic, queries, statement)
        self.ask(queries)
        # Some changes last into later episodes. Under another role, too few of those would work.
        due, self.overdue = self.overdue, []
        if undoing and not undoing.startswith(BACK_TO_THE_SUPERUSER) and self.sometimes(0.3):
            self.overdue.append((topic, undoing))
        elif undoing:
            self.change(topic, undoing)
            self.ask(queries[:1])
        for late in due:
            self.change(*late)
        if self.sometimes(0.01):
            self.add(call("flood", 300))


def generate(seed):
    """A program with one or two episodes of each topic."""
    writer = Writer(seed)
    topics = [*TOPICS, *writer.chance.sample(list(TOPICS), len(TOPICS) // 2)]
    writer.chance.shuffle(topics)
    for topic in topics:
        writer.episode(topic)
    return writer.steps
