-- register_enum.
\set topic adapter_enums
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql
\set SHOW_CONTEXT never

CREATE TYPE mood AS ENUM ('sad', 'glad');
ALTER TYPE mood ADD VALUE 'so so' BEFORE 'glad';

CREATE FUNCTION generated(moods mood[]) RETURNS mood LANGUAGE plcpy AS $$
from plcpy.types.enum import EnumInfo, register_enum
info = EnumInfo.fetch(plpy, "mood")
register_enum(info)
# plcpy: body
plpy.notice(info.labels, moods)
plpy.notice(plpy.execute("SELECT pg_typeof($1) a, pg_typeof($2) b", [moods[0], moods])[0])
return info.enum["so so"]
$$;
SELECT generated('{glad, NULL, so so}');

CREATE FUNCTION mapped(m mood, answer text) RETURNS mood LANGUAGE plcpy AS $$
from enum import Enum
from plcpy.types.enum import EnumInfo, register_enum
class Mood(str, Enum):
    glad = "1"
    MEH = "2"
    UNSURE = "3"
    angry = "4"
register_enum(EnumInfo.fetch(plpy, "mood"), plpy, Mood,
              mapping=[(Mood.UNSURE, "so so"), (Mood.MEH, "so so")])
# plcpy: body
plpy.notice(m.name)
return Mood.__members__.get(answer, answer)
$$;
SELECT mapped('glad', 'UNSURE'), mapped('so so', 'glad'), mapped('glad', 'sad');
SELECT mapped('sad', 'glad');
SELECT mapped('glad', 'angry');

-- Without registration, a member is its name, or its value if it is also a str or an int.
DO LANGUAGE plcpy $$
from enum import Enum, IntEnum
Plain = Enum("Plain", "sad glad")
Text = Enum("Text", {"HAPPY": "glad"}, type=str)
Level = IntEnum("Level", "LOW HIGH")
query = "SELECT $1::mood a, $2::mood b, $3 c, $4::mood[] d"
plpy.notice(plpy.execute(query, [Plain.sad, Text.HAPPY, Level.HIGH, list(Plain)])[0])
$$;

DO LANGUAGE plcpy $$
from plcpy.types.enum import EnumInfo, register_enum
register_enum(EnumInfo.fetch(plpy, "int4"))
$$;
DO LANGUAGE plcpy $$
from plcpy.types.enum import EnumInfo, register_enum
register_enum(EnumInfo.fetch(plpy, "adapter_enums.mood"), enum=str)
$$;

\i :tests/sql/include/finish.psql
