-- Dataclasses, enums, models and query results as JSON.
\set topic json_objects
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

DO LANGUAGE plcpy $$
import dataclasses, decimal, enum, typing
class Size(enum.Enum):
    SMALL = "s"
    true = (1, 2)
class Word(str, enum.Enum):
    YES = "yes"
    ONE = "1"
class Rate(decimal.Decimal, enum.Enum):
    LOW = "0.50"
@dataclasses.dataclass
class Shirt:
    size: Size
    extra: object = None
    unit: typing.ClassVar[str] = "piece"
class Model:
    def model_dump(self): return {"price": decimal.Decimal("1.10")}
class Written(Model):
    def __str__(self): return '"its own"'
looped = Shirt(Size.SMALL)
looped.extra = looped
GD.update(Size=Size, Word=Word, Rate=Rate, Shirt=Shirt, Model=Model, Written=Written, looped=looped)
$$;

SELECT returned('jsonb', 'Shirt(Size.SMALL, Model())', 'Size.SMALL', 'Word.YES', '[Size.true]',
                '{Size.SMALL: 1}', 'plpy.execute("SELECT 1 AS a UNION ALL SELECT 2")');
SELECT returned('json', 'Shirt(Word.YES)', 'Model()', '{Rate.LOW: [Rate.LOW]}');

-- An object whose text is JSON is still its text.
SELECT returned('jsonb', 'Written()', 'Word.ONE');

-- What has no JSON is refused, however deep it lies.
SELECT returned('jsonb', '[Shirt]', 'Shirt({1})', '{Size.true: 1}', 'looped');

-- As parameters. An enum is its value as JSON, and its name as anything else.
SELECT prompt($$
plpy.execute("SELECT $1::text AS a, pg_typeof($1) AS t", [Shirt(Size.SMALL)])[0]
plpy.execute("SELECT $1 ->> 'price' AS a", [Model()])[0]
plpy.execute("SELECT $1 -> 0 AS a", [plpy.execute("SELECT 1 AS n")])[0]
plpy.execute("SELECT $1::jsonb AS a, $1::text AS b, $2::json AS c", [Size.SMALL, Size.true])[0]
plpy.prepare("SELECT $1 AS a", ["jsonb"]).execute([Shirt(Size.SMALL)])[0]
$$);

DO LANGUAGE plcpy 'GD.clear()';
\i :tests/sql/include/finish.psql
