"""Native types, against what a plpython3u function does to get the same objects."""

from .workload import compare, each

WORKLOADS = [
    compare(
        "timestamptz",
        "timestamptz in and out, against fromisoformat",
        target=5,
        tables=("moments",),
        signature="f(t timestamptz) RETURNS timestamptz",
        query=each("f(t)", "moments"),
        python="""
            from datetime import datetime, timedelta
            return datetime.fromisoformat(t) + timedelta(days=1)
        """,
        plcpy="""
            # plcpy: native
            from datetime import timedelta
            # plcpy: body
            return t + timedelta(days=1)
        """,
        plpgsql="BEGIN RETURN t + interval '1 day'; END",
    ),
    compare(
        "uuid",
        "uuid in and out, against UUID(text)",
        target=2,
        tables=("uuids",),
        signature="f(u uuid) RETURNS uuid",
        query=each("f(u)", "uuids"),
        python="""
            import uuid
            return uuid.UUID(u)
        """,
        plcpy="""
            # plcpy: native
            return u
        """,
        plpgsql="BEGIN RETURN u; END",
    ),
    compare(
        "jsonb",
        "1 kB of jsonb in and out, against json.loads and dumps",
        target=2.5,
        tables=("documents",),
        signature="f(doc jsonb) RETURNS jsonb",
        query=each("f(doc)", "documents"),
        python="""
            import json
            order = json.loads(doc)
            order["seen"] = True
            return json.dumps(order)
        """,
        plcpy="""
            # plcpy: native
            doc["seen"] = True
            return doc
        """,
        plpgsql="""BEGIN RETURN doc || '{"seen": true}'; END""",
    ),
]
