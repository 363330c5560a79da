-- Arrays from objects with the buffer protocol. None of this needs NumPy.
\set topic buffers
\getenv tests PG_ABS_SRCDIR
\i :tests/sql/include/start.psql

DO LANGUAGE plcpy $$
import array, ctypes
def c(kind, *values):
    return (getattr(ctypes, f"c_{kind}") * len(values))(*values)
def ordered(order, kind, *values):
    return (getattr(getattr(ctypes, f"c_{kind}"), f"__ctype_{order}__") * len(values))(*values)
def view(code, values, *shape):
    return memoryview(array.array(code, values)).cast("B").cast(code, shape or [len(values)])
GD.update(array=array.array, ctypes=ctypes, c=c, ordered=ordered, view=view)
$$;

-- Every width, at both ends of its range.
SELECT returned('bigint[]', 'array("b", [-128, 127])', 'array("B", [0, 255])',
                'array("h", [-2**15, 2**15 - 1])', 'array("H", [2**16 - 1])',
                'array("i", [-2**31, 2**31 - 1])', 'array("I", [2**32 - 1])',
                'array("q", [-2**63, 2**63 - 1])', 'array("Q", [2**63 - 1])', 'array("Q", [2**63])',
                'array("q")', 'b"\x01\xff"', 'bytearray(b"\x80")');
SELECT returned('int[]', 'array("i", [-1, 2])', 'array("I", [2**31])',
                'array("q", [-2**31 - 1])');
SELECT returned('smallint[]', 'array("h", [-1, 2, 3])', 'array("H", [2**15])', 'array("i", [-7])');
SELECT returned('numeric[]', 'array("Q", [2**64 - 1])', 'array("d", [0.1, 1e20, float("nan")])');

-- A float is an integer only if it is whole.
SELECT returned('int[]', 'array("d", [1, -0.0, -3])', 'array("f", [2**24])', 'array("d", [1.5])',
                'array("d", [2**31])', 'array("d", [float("nan")])', 'array("d", [float("inf")])');
CREATE DOMAIN small AS int CHECK (VALUE < 10);
SELECT returned('small[]', 'array("i", [9])', 'array("i", [10])', 'array("d", [9])');

-- Floats are those that Python reads from the buffer.
SELECT returned('float8[]', 'array("d", [0.1, -0.0, float("-inf"), float("nan"), 5e-324])',
                'array("f", [0.1])', 'array("q", [2**53 + 1])');
SELECT returned('real[]', 'array("f", [0.1])', 'array("d", [0.1])', 'array("d", [1e39])',
                'array("d", [1e-50])');
SELECT returned('bool[]', 'array("i", [0, 256])', 'array("d", [0, 0.5])',
                'memoryview(b"\0\1\2").cast("?")');
SELECT returned('text[]', 'array("i", [1])', 'array("d", [1])', 'c("bool", True)',
                'c("wchar", "a", "b")');

-- Strides, dimensions, and data that is not aligned.
SELECT returned('int[]', 'view("i", range(6))[::2]', 'view("i", range(6))[::-1]',
                'view("h", range(6))[::-2]', 'view("i", range(6))[3:3]',
                'view("i", range(6), 2, 3)', 'view("q", range(8), 2, 2, 2)',
                'view("q", range(6), 3, 2)[::-1]', 'view("i", [1], 1, 1, 1, 1, 1, 1)',
                'view("i", [1], 1, 1, 1, 1, 1, 1, 1)',
                'memoryview(b"." + bytes(array("i", [1, 2])))[1:].cast("i")');

-- ctypes, in either byte order.
SELECT returned('int[]', 'c("int", 1, -2)', 'c("ulong", 3)',
                '(ctypes.c_int * 2 * 2)((1, 2), (3, 4))',
                '(ctypes.c_short * 1 * 2)((1,), (2,))', '(ctypes.c_int * 0 * 2)()',
                'ordered("be", "int", 1, -2)', 'ordered("le", "int", 1, -2)',
                'ordered("be", "short", -2)', 'ordered("be", "uint16", 65535)',
                'ordered("be", "int64", -2)', 'ctypes.c_int(5)');
SELECT returned('float8[]', 'ordered("be", "double", 0.1)', 'ordered("be", "float", -2.5)',
                'c("longdouble", 0.5)');

-- As bytea a buffer is its bytes.
SELECT returned('bytea', 'ordered("be", "short", 1, 2)', 'memoryview(b"abcd")[::2]');
SELECT returned('bytea[]', '[array("B", [1, 2]), memoryview(b"a")]');

-- The result is a copy, and the buffer is free to change again, after an error too.
DO LANGUAGE plcpy $$ GD["kept"] = GD["array"]("q", [1, 2**40]) $$;
SELECT returned('bigint[]', 'kept'), returned('int[]', 'kept');
SELECT prompt('kept.append(3); kept');
SELECT returned('int[]', '(lambda v: (v.release(), v)[1])(view("i", [1]))');

DO LANGUAGE plcpy $$
for name in ("array", "ctypes", "c", "ordered", "view", "kept"):
    del GD[name]
$$;

\i :tests/sql/include/finish.psql
