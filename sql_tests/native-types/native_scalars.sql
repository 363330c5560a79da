-- uuid, network addresses, money, and the types that the native directive leaves alone.
\set topic native_scalars
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

SET lc_monetary = 'C';
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE FUNCTION echo(v anyelement, OUT shown text, OUT same anyelement) LANGUAGE plcpy AS $$
# plcpy: native
return repr(v), v
$$;
CREATE FUNCTION make(code text, model anyelement) RETURNS anyelement LANGUAGE plcpy AS $$
# plcpy: native
from decimal import Decimal
from enum import Enum
from ipaddress import *
from uuid import UUID
from plcpy.types.numeric import Float4, Int2
Mood = Enum("Mood", "sad glad")
# plcpy: body
return eval(code)
$$;

SELECT * FROM echo(uuid 'ffffffff-0000-4000-8000-0123456789ab');
SELECT make('UUID(int=1)', NULL::uuid), make('"{" + "a" * 32 + "}"', NULL::uuid);
SELECT make('1', NULL::uuid);
CREATE FUNCTION whole_uuid(u uuid) RETURNS bool LANGUAGE plcpy AS $$
# plcpy: native
import pickle, uuid
made = uuid.UUID(str(u))
return pickle.loads(pickle.dumps(u)) == made and hash(u) == hash(made) and u.is_safe == made.is_safe
$$;
SELECT whole_uuid(gen_random_uuid());

SELECT (echo(a)).* FROM unnest('{10.1.2.3, 10.1.2.3/8, 10.0.0.0/8, ::1, 2001:db8::1/64}'::inet[]) a;
SELECT (echo(n)).* FROM unnest('{10.0.0.0/8, 10.1.2.3/32, ::/0}'::cidr[]) n;
SELECT make('ip_network("10.0.0.0/8")', NULL::inet), make('ip_address("10.1.2.3")', NULL::cidr);
SELECT make('ip_interface("10.1.2.3/8")', NULL::cidr);
SELECT make('ip_address("fe80::1%eth0")', NULL::inet);

SELECT (echo(m)).* FROM unnest('{0, 1234.5, -0.01, 92233720368547758.07}'::money[]) m;
SELECT make('Decimal("1.005")', NULL::money), make('Decimal("1E+3")', NULL::money);
SELECT make('3', NULL::money), make('2.5', NULL::money), make('"$1,000.25"', NULL::money);
SELECT make('Decimal("1E+30")', NULL::money);

SELECT * FROM echo('glad'::mood);
SELECT make('Mood.glad', NULL::mood), make('Float4(1.5)', NULL::float8), make('Int2(7)', NULL::int);
SELECT * FROM echo(B'101');
SELECT * FROM echo(macaddr '08:00:2b:01:02:03');
SELECT * FROM echo(tsvector 'a b');
SELECT * FROM echo(regtype 'int4');
SELECT * FROM echo(point '(1,2)');
SELECT (echo(true)).shown, (echo(1::int2)).shown, (echo(1.50)).shown, (echo(0.5::float8)).shown,
    (echo(bytea 'ab')).shown;

-- For every type but json and jsonb, a str is read by the type's input function.
SELECT make('"f"', NULL::bool), make('"12"', NULL::int), make('"(1,2)"', NULL::point);
SELECT make('r"\x6162"', NULL::bytea);
CREATE FUNCTION array_text() RETURNS date[] LANGUAGE plcpy AS $$
# plcpy: native
return "{2024-01-01,NULL}"
$$;
SELECT array_text() = ARRAY[date '2024-01-01', NULL];

-- An array of arrays, which only a domain can make, is not taken for two dimensions.
CREATE DOMAIN numbers AS int[];
SELECT * FROM echo('{"{1,2}", "{3}", NULL}'::numbers[]);

-- A domain's constraints still apply.
CREATE DOMAIN private_address AS inet CHECK (VALUE << '10.0.0.0/8');
SELECT make('ip_address("10.0.0.1")', NULL::private_address);
SELECT make('ip_address("11.0.0.1")', NULL::private_address);

-- An Enum goes by its name, which an empty Flag lacks.
CREATE FUNCTION flags(n int) RETURNS text LANGUAGE plcpy AS $$
# plcpy: native
import enum
return enum.Flag("Access", "read write")(n)
$$;
SELECT flags(2), left(outcome('SELECT flags(0)'), 5);

\i :tests/sql/include/finish.psql
