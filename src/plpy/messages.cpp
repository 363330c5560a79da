// plpy.debug() to plpy.fatal().
#include "plpy/objects.h"
#include "runtime/exceptions.h"
#include "runtime/report.h"

namespace plcpy {
namespace {

constexpr std::pair<const char *, ReportFields::Text ReportFields::*> keywords[] = {
    {"detail", &ReportFields::detail},
    {"hint", &ReportFields::hint},
    {"schema_name", &ReportFields::schema},
    {"table_name", &ReportFields::table},
    {"column_name", &ReportFields::column},
    {"datatype_name", &ReportFields::datatype},
    {"constraint_name", &ReportFields::constraint},
};

std::string text_of(PyObject *value) {
    return std::string(ServerText(py::own(PyObject_Str(value))).view());
}

struct Message {
    std::string text;
    ReportFields fields;

    Message(PyObject *positional, PyObject *named) {
        const Arguments given = py::items(positional);
        text = text_of(given.size() == 1 ? given[0] : positional);
        PyObject *key = nullptr;
        PyObject *value = nullptr;
        for (Py_ssize_t position = 0; named && PyDict_Next(named, &position, &key, &value);)
            set(py::Ref::borrow(key), py::Ref::borrow(value), !given.empty());
    }

    void set(PyObject *key, PyObject *value, bool has_text) {
        const std::string_view name = py::as_utf8(key);
        if (name == "message") {
            if (has_text)
                py::raise(PyExc_TypeError, "argument 'message' given by name and position");
            text = text_of(value);
        } else if (name == "sqlstate") {
            const std::optional<int> code = parse_sqlstate(text_of(value));
            if (!code)
                py::raise(PyExc_ValueError, "invalid SQLSTATE code");
            fields.sqlstate = *code;
        } else {
            const auto *keyword =
                std::ranges::find(keywords, name, [](auto &k) { return k.first; });
            if (keyword == std::end(keywords))
                py::raise(PyExc_TypeError, "'%U' is an invalid keyword argument for this function",
                          key);
            fields.*keyword->second = text_of(value);
        }
    }

    [[noreturn]] void raise() const {
        const py::Ref exception = py::call(exceptions::error, to_str(text));
        const int code = fields.sqlstate ? fields.sqlstate : ERRCODE_INTERNAL_ERROR;
        py::set_attribute(exception, "sqlstate", py::str(unpack_sql_state(code)));
        for (const auto &[name, member] : keywords) {
            const ReportFields::Text &field = fields.*member;
            py::set_attribute(exception, name, field ? to_str(*field) : py::none());
            if (member == &ReportFields::hint)
                py::set_attribute(exception, "query", Py_None);
        }
        PyErr_SetObject(exceptions::error, exception);
        py::throw_current();
    }

    // Allowed in the failed state, so that cleanup code can still be heard.
    bool send(int level) const {
        try {
            pg::guard_harmless(
                [&] { ereport(level, errmsg_internal("%s", text.c_str()), fields.add()); });
        } catch (const pg::Error &error) {
            pg::fail(error);
            throw;
        }
        return true;
    }
};

py::Ref emit(int level, PyObject *positional, PyObject *named) {
    Frame &frame = Frame::running();
    const Message message(positional, named);
    Frame::running(); // a value's __str__ may have forked
    if (level == ERROR)
        message.raise();
    // The client's encoding may lack a character, and that error can be caught.
    if (pg_get_client_encoding() != GetDatabaseEncoding() && message_level_is_interesting(level) &&
        Frame::database_is_open())
        frame.statement([&] { return message.send(level); });
    else
        message.send(level);
    return py::none();
}

template <int level> PyMethodDef message_function(const char *name) {
    const auto call = [](PyObject *, PyObject *positional, PyObject *named) noexcept {
        return trampoline([&] { return emit(level, positional, named); });
    };
    return {name, as_c_function(+call), METH_VARARGS | METH_KEYWORDS,
            "Reports a message at this level. Keywords: message, detail, hint, sqlstate, "
            "schema_name, table_name, column_name, datatype_name, constraint_name."};
}

} // namespace

void define_messages(PyObject *module) {
    static PyMethodDef functions[] = {
        message_function<DEBUG2>("debug"),    message_function<LOG>("log"),
        message_function<INFO>("info"),       message_function<NOTICE>("notice"),
        message_function<WARNING>("warning"), message_function<ERROR>("error"),
        message_function<FATAL>("fatal"),     {}};
    py::check(PyModule_AddFunctions(module, functions));
}

} // namespace plcpy
