-- The soak test runs these statements again and again, each time with another REVISION.

CREATE OR REPLACE FUNCTION plcpy_modules.bank() RETURNS plcpy.module LANGUAGE plcpy AS $$
# REVISION
import plpy

def lock(*accounts):
    plpy.execute("SELECT 1 FROM accounts WHERE id IN ($1, $2) ORDER BY id FOR UPDATE", accounts)

def add(account, amount):
    plpy.execute("UPDATE accounts SET balance = balance + $2 WHERE id = $1", [account, amount])

def move(source, target, amount):
    """Credits first, so that an overdraft leaves something to roll back."""
    lock(source, target)
    try:
        with plpy.subtransaction():
            add(target, amount)
            add(source, -amount)
    except plpy.spiexceptions.CheckViolation:
        return False
    return True
$$;

CREATE OR REPLACE FUNCTION transfer(source int, target int, amount numeric) RETURNS boolean
LANGUAGE plcpy AS $$
# REVISION
import bank
return bank.move(source, target, amount)
$$;

-- Makes money if an interrupt is ever swallowed.
CREATE OR REPLACE FUNCTION careless(source int, target int, cancel boolean) RETURNS void
LANGUAGE plcpy AS $$
# REVISION
import time
import bank
bank.lock(source, target)
plan = plpy.prepare("SELECT balance FROM accounts WHERE id = $1", ["int"])
amount = min(plan.execute([source])[0]["balance"], 1)
bank.add(target, amount)
try:
    if cancel:
        plpy.execute("SELECT pg_cancel_backend(pg_backend_pid())")
    time.sleep(0.002)
    sum(n * n for n in range(2000))
    bank.add(source, -amount)
except BaseException:
    pass
$$;

CREATE OR REPLACE FUNCTION half_done(source int, target int) RETURNS void LANGUAGE plcpy AS $$
# REVISION
import bank
bank.lock(source, target)
bank.add(target, 1)
raise ValueError(f"account {source} is frozen")
$$;

CREATE OR REPLACE FUNCTION on_transfer() RETURNS trigger LANGUAGE plcpy AS $$
# plcpy: native
# REVISION
import bank
# plcpy: body
row = TD["new"]
if not bank.move(row["source"], row["target"], row["amount"]):
    return "SKIP"
row["note"]["booked"] = True
return "MODIFY"
$$;

CREATE OR REPLACE PROCEDURE settle(source int, target int, amount numeric) LANGUAGE plcpy AS $$
# REVISION
import bank
bank.add(target, amount)
plpy.rollback()
bank.move(source, target, amount)
plpy.commit()
bank.move(target, source, amount // 2)
$$;

CREATE OR REPLACE FUNCTION statement() RETURNS SETOF accounts LANGUAGE plcpy AS $$
# REVISION
yield from plpy.cursor("SELECT * FROM accounts")
$$;

CREATE OR REPLACE FUNCTION audit() RETURNS void LANGUAGE plcpy AS $$
# REVISION
total = sum(plpy.columns("SELECT balance FROM statement()")["balance"])
assert total == 200000, f"the accounts hold {total}"
$$;
