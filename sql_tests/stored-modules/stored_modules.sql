-- Importing stored modules, and what may be one.
\set topic stored_modules
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

CREATE FUNCTION plcpy_modules.pricing() RETURNS plcpy.module LANGUAGE plcpy AS $$
    """Prices."""
    plpy.notice("importing pricing")
    TEXT = """a
      b"""
    class Price(int):
        pass
    def vat(amount):
        return amount * 12 / 10
    def share(amount, parts):
        return amount / parts
    def ask():
        return plpy.execute("SELECT 1 AS one")[0]
$$;
CREATE FUNCTION gross(net int) RETURNS float8 LANGUAGE plcpy AS $$
import pricing
return pricing.vat(net)
$$;

-- A module runs once, when it is first imported. Its function imports it too.
SELECT gross(10), gross(20), plcpy_modules.pricing();
CREATE FUNCTION plcpy_modules.called() RETURNS plcpy.module LANGUAGE plcpy AS 'plpy.notice("hi")';
SELECT plcpy_modules.called(), plcpy_modules.called();
SELECT prompt($$
import inspect, pickle, pricing
pricing.__name__, pricing.__doc__, pricing.TEXT
pricing.ask()
hasattr(pricing, "SD"), hasattr(pricing, "GD")
type(pickle.loads(pickle.dumps(pricing.Price(1))))
inspect.getsource(pricing.vat)
$$);

-- Dotted names make packages, with or without code of their own.
CREATE FUNCTION plcpy_modules.shop() RETURNS plcpy.module LANGUAGE plcpy AS $$
from .tax.rates import STANDARD
__all__ = ["basket"]
$$;
CREATE FUNCTION plcpy_modules."shop.tax.rates"() RETURNS plcpy.module LANGUAGE plcpy AS $$
STANDARD = 20
$$;
CREATE FUNCTION plcpy_modules."shop.tax.Report"() RETURNS plcpy.module LANGUAGE plcpy AS $$
from . import rates
from ..basket import ITEMS
LINE = f"{ITEMS} at {rates.STANDARD}"
$$;
CREATE FUNCTION plcpy_modules."shop.basket"() RETURNS plcpy.module LANGUAGE plcpy AS 'ITEMS = 3';
SELECT plcpy_modules."shop.tax.Report"();
SELECT prompt($$
from shop import *
import shop.tax.Report
shop.STANDARD, basket.ITEMS, shop.tax.Report.LINE
[each.__package__ for each in (shop, shop.tax, shop.tax.rates)]
import shop.tax.report  # any wording
import shop.basket.inner  # any wording
import rates  # any wording
$$);

-- A traceback shows a module's source, in the server's report and in Python's own.
DO LANGUAGE plcpy $$
import pricing
try:
    pricing.share(1, "two")
except TypeError as error:
    import traceback
    frame = traceback.extract_tb(error.__traceback__)[-1]
    plpy.notice(frame.filename.rpartition(":")[0], frame.lineno, frame.name, frame.line)
$$;
CREATE FUNCTION plcpy_modules.faulty() RETURNS plcpy.module LANGUAGE plcpy AS $$
def check():
    raise ValueError("not today")
check()
$$;
CREATE FUNCTION plcpy_modules.wrapper() RETURNS plcpy.module LANGUAGE plcpy AS 'import faulty';
DO LANGUAGE plcpy 'import wrapper';
SELECT plcpy_modules.faulty();

-- The name, the signature and the syntax are checked at CREATE FUNCTION.
SELECT name, outcome(format(
    'CREATE FUNCTION plcpy_modules.%I() RETURNS plcpy.module LANGUAGE plcpy AS $$ $$', name),
    format('SELECT plcpy_modules.%I()', name))
FROM unnest('{json, os.extra, plpy, plcpy.extra, two words, 1st, a..b, .a, class, a.in, my.json}'
            ::text[]) AS name;
CREATE FUNCTION plcpy_modules.json() RETURNS plcpy.module LANGUAGE plcpy AS '';
CREATE FUNCTION plcpy_modules."my-module"() RETURNS plcpy.module LANGUAGE plcpy AS '';
CREATE FUNCTION elsewhere() RETURNS plcpy.module LANGUAGE plcpy AS '';
CREATE FUNCTION plcpy_modules.takes(n int) RETURNS plcpy.module LANGUAGE plcpy AS '';
CREATE FUNCTION plcpy_modules.many() RETURNS SETOF plcpy.module LANGUAGE plcpy AS '';
CREATE FUNCTION plcpy_modules.directed() RETURNS plcpy.module LANGUAGE plcpy AS $$
# plcpy: native
$$;
CREATE FUNCTION plcpy_modules.returning() RETURNS plcpy.module LANGUAGE plcpy AS $$
x = 1
return x
$$;

-- A reserved name that gets past the check does not hide the real module.
ALTER FUNCTION plcpy_modules.called RENAME TO colorsys;
SELECT prompt('import colorsys; colorsys.rgb_to_hsv(0, 0, 0)');
SELECT plcpy_modules.colorsys();

-- Nothing else in the schema is a module, nor hides one, and search_path plays no part.
CREATE FUNCTION plcpy_modules.in_sql() RETURNS plcpy.module LANGUAGE sql AS $$ SELECT 'x' $$;
CREATE FUNCTION plcpy_modules."sql_package.inner"() RETURNS plcpy.module LANGUAGE plpgsql
    AS $$ BEGIN RETURN 'x'; END $$;
CREATE FUNCTION plcpy_modules.plain() RETURNS text LANGUAGE plcpy AS 'return "plain"';
CREATE FUNCTION plcpy_modules.pricing(n int) RETURNS int LANGUAGE plcpy AS 'return n';
CREATE DOMAIN module AS text;
CREATE FUNCTION plcpy_modules.lookalike() RETURNS module LANGUAGE plcpy AS 'return "other type"';
CREATE FUNCTION pricing() RETURNS module LANGUAGE plcpy AS 'return "on the search path"';
SELECT plcpy_modules.plain(), plcpy_modules.lookalike(), pricing(), gross(10);
SELECT prompt($$
from importlib.util import find_spec
[name for name in ("in_sql", "sql_package", "plain", "lookalike", "shop") if find_spec(name)]
$$);

-- A caller needs no privilege on a module, and gains none on its function.
CREATE ROLE regress_plcpy_shopper;
GRANT USAGE ON SCHEMA stored_modules TO regress_plcpy_shopper;
BEGIN;
CREATE FUNCTION plcpy_modules.private() RETURNS plcpy.module LANGUAGE plcpy AS $$
USER = plpy.execute("SELECT current_user")[0]["current_user"]
$$;
REVOKE ALL ON FUNCTION plcpy_modules.private FROM PUBLIC;
SET ROLE regress_plcpy_shopper;
SELECT outcome('SELECT plcpy_modules.private()');
SELECT outcome($$CREATE FUNCTION plcpy_modules.mine() RETURNS plcpy.module LANGUAGE sql
                 RETURN 'x'$$);
RESET ROLE;
REVOKE ALL ON SCHEMA plcpy, plcpy_modules FROM PUBLIC;
REVOKE ALL ON TYPE plcpy.module FROM PUBLIC;
SET ROLE regress_plcpy_shopper;
SELECT prompt('import private; private.USER');
ROLLBACK;
DROP OWNED BY regress_plcpy_shopper;
DROP ROLE regress_plcpy_shopper;

DROP FUNCTION plcpy_modules.pricing(), plcpy_modules.pricing(int), plcpy_modules.colorsys,
    plcpy_modules.shop, plcpy_modules."shop.tax.rates", plcpy_modules."shop.tax.Report",
    plcpy_modules."shop.basket", plcpy_modules.faulty, plcpy_modules.wrapper,
    plcpy_modules.in_sql, plcpy_modules."sql_package.inner", plcpy_modules.plain,
    plcpy_modules.lookalike;
\i :tests/sql/include/finish.psql
