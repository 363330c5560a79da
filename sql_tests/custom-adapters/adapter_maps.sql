-- How maps of adapters inherit, and how they find types.
\set topic adapter_maps
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE FUNCTION as_float(x numeric) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.numeric import FloatLoader
plpy.adapters.register_loader("numeric", FloatLoader)
# plcpy: body
row = plpy.execute("SELECT 2.5 AS own, untouched(3.5) AS other")[0]
return f"{x!r} {row['own']!r} {row['other']}"
$$;
CREATE FUNCTION untouched(x numeric) RETURNS text LANGUAGE plcpy AS $$
return repr([x, plpy.execute("SELECT 4.5 AS n")[0]["n"]])
$$;
-- A function's adapters reach neither the functions that it calls nor those called later.
SELECT as_float(1.5), untouched(1.5);

-- A change reaches that map, and maps made from it later.
DO LANGUAGE plcpy $$
from plcpy.types.numeric import FloatLoader, NumericIntLoader
from plcpy.types.string import TextLoader
QUERY = "SELECT 2.0 AS n FROM generate_series(1, 3)"
def show(label, rows):
    plpy.notice(f"{label}: {rows[0]['n']!r}")

earlier = plpy.prepare(QUERY)
plpy.adapters.register_loader("numeric", FloatLoader)
later, own = plpy.prepare(QUERY), plpy.prepare(QUERY)
show("own plan at first", own.execute())
own.adapters.register_loader("numeric", NumericIntLoader)
show("earlier plan", earlier.execute())
show("later plan", later.execute())
show("own plan", own.execute())

cursor = own.cursor()
show("its cursor", cursor.fetch(1))
cursor.adapters.register_loader("numeric", TextLoader)
show("changed cursor", cursor.fetch(1))
show("changed cursor, by iteration", [next(cursor)])
show("own plan still", own.execute())
show("function still", plpy.execute(QUERY))
$$;

-- A plan keeps its adapters in another function.
CREATE FUNCTION share_plan() RETURNS void LANGUAGE plcpy AS $$
from plcpy.types.numeric import FloatLoader
GD["plan"] = plpy.prepare("SELECT 2.5 AS n")
GD["plan"].adapters.register_loader("numeric", FloatLoader)
$$;
SELECT share_plan();
DO LANGUAGE plcpy $$ plpy.notice(repr(GD.pop("plan").execute()[0]["n"])) $$;

-- A change in the body applies from then on, and replacing the function forgets it.
CREATE FUNCTION late(x numeric) RETURNS text LANGUAGE plcpy AS $$
from plcpy.types.numeric import FloatLoader
plpy.adapters.register_loader("numeric", FloatLoader)
return repr(x)
$$;
SELECT late(n) FROM unnest('{1.5, 2.5}'::numeric[]) n;
CREATE OR REPLACE FUNCTION late(x numeric) RETURNS text LANGUAGE plcpy AS 'return repr(x)';
SELECT late(3.5);

-- The backend's map is read-only by now.
DO LANGUAGE plcpy $$
import plcpy
plcpy.adapters.register_loader("numeric", plcpy.types.numeric.FloatLoader)
$$;
DO LANGUAGE plcpy $$
import plcpy
plcpy.types.TypeInfo("mine", 1, 2).register(plcpy.adapters)
$$;

-- An unqualified name is sought in pg_catalog, the signature, then the function's schema.
CREATE SCHEMA adapter_maps_far;
CREATE DOMAIN adapter_maps.date AS int;
CREATE DOMAIN both_places AS int;
CREATE DOMAIN near AS int;
CREATE DOMAIN "Odd name" AS int;
CREATE DOMAIN adapter_maps_far.both_places AS int;
CREATE DOMAIN adapter_maps_far.near AS int;
CREATE DOMAIN adapter_maps_far.on_path AS int;
CREATE FUNCTION find(name text, x adapter_maps_far.both_places[] DEFAULT NULL) RETURNS text
LANGUAGE plcpy SET search_path = adapter_maps_far AS $$
from plcpy.types import TypeInfo
info = TypeInfo.fetch(plpy, name)
query = "SELECT typnamespace::regnamespace || ' ' || typname AS n FROM pg_type WHERE oid = $1"
return info and plpy.execute(query, [info.oid])[0]["n"]
$$;
SELECT name, find(name) FROM unnest(ARRAY['date', 'both_places', 'near', 'on_path', 'missing',
    'adapter_maps_far.near', 'nowhere.near', '"Odd name"', 'NEAR', 'near[]', 'double precision']) name;

DO LANGUAGE plcpy $$
from plcpy.adapt import AdaptersMap
from plcpy.types import TypeInfo, TypesRegistry
from plcpy.types.range import RangeInfo
types = plpy.adapters.types
plpy.notice(types["integer"], types["int4[]"] is types[1007], types.get_oid("int4[]"))
plpy.notice(types["box"], types["box"].delimiter, types[1020].name, types.get("on_path"))
plpy.notice(types.get_by_subtype(RangeInfo, "date"), types.get_by_subtype(RangeInfo, "text"))
plpy.notice(TypesRegistry().get("int4"), TypesRegistry(types).get("int4"))

# Registering a type makes its plain name known to that map alone.
child = AdaptersMap(plpy.adapters)
info = TypeInfo.fetch(plpy, "adapter_maps_far.on_path")
info.register(child)
plpy.notice(info.regtype, child.types["on_path"] is info, types.get("on_path"))

# What is known of the built-in types without the catalog agrees with it.
wrong = [info for info in types if vars(info) != vars(TypeInfo.fetch(plpy, info.name))]
plpy.notice(len(list(types)), wrong)
$$;

-- The package costs nothing until it is used.
\c
DO LANGUAGE plcpy $$
import sys
plpy.execute("SELECT $1 + 1", [1])
plpy.notice([name for name in sys.modules if name.startswith(("plcpy.types", "plcpy.adapt"))])
import plcpy
installed = plpy.execute("SELECT extversion FROM pg_extension WHERE extname = 'plcpy'")
plpy.notice(plcpy.__version__.startswith(installed[0]["extversion"]), hasattr(plcpy, "nothing"))
$$;
SET client_min_messages = warning;
DROP SCHEMA adapter_maps_far CASCADE;
\i :tests/sql/include/finish.psql
