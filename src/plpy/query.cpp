#include "plpy/query.h"

#include "convert/parameter.h"
#include "plpy/plan_cache.h"
#include "runtime/exceptions.h"

namespace plcpy {

void check_count(const Prepared &plan, PyObject *given, size_t count) {
    const size_t wanted = plan.types().size();
    if (count != wanted)
        py::raise(PyExc_TypeError, "Expected sequence of %zu argument%s, got %zu: %S", wanted,
                  wanted == 1 ? "" : "s", count, given ? given : py::str("<NULL>").get());
}

ParamListInfo Query::bind(Arguments values, int options) {
    if (!sql_)
        return prepared_->bind(values, mapping_);
    if (!text_)
        text_.emplace(sql_);
    const ParameterTypes typing(mapping_.resolver);
    std::vector<Oid> types(values.size());
    for (size_t i = 0; i < values.size(); i++)
        types[i] = typing.type_of(values[i], i + 1);
    // The rows of executemany() mostly have the same types.
    if (!prepared_ || prepared_->types() != types ||
        !static_cast<const LiteralQuery &>(*prepared_).is_current())
        prepared_ = values.empty() ? std::make_shared<LiteralQuery>(text_->c_str(), types, options)
                                   : cached_query(frame_, text_->view(), types, options);
    return prepared_->bind(values, Mapping::native(mapping_.resolver));
}

// For text this errs towards "no": the semicolon may be in a string.
bool Query::is_one_command() const {
    if (prepared_)
        return list_length(SPI_plan_get_plan_sources(prepared_->plan())) <= 1;
    const std::string_view text = text_->view();
    return text.substr(0, text.find_last_not_of("; \t\r\n")).find(';') == text.npos;
}

Outcome Query::execute(ParamListInfo parameters, DestReceiver *receiver, int64 limit) {
    SPIExecuteOptions options{};
    options.params = parameters;
    options.read_only = frame_.routine().read_only;
    options.tcount = limit;
    options.dest = receiver;
    const pg::UseMemory keep(CurrentMemoryContext);
    return pg::guard([&] {
        const int status = prepared_ ? SPI_execute_plan_extended(prepared_->plan(), &options)
                                     : SPI_execute_extended(text_->c_str(), &options);
        return Outcome{status, SPI_processed};
    });
}

Outcome Query::run(Arguments values, RowSink *sink, int64 limit) {
    ParamListInfo parameters = nullptr;
    if (!sql_ || !values.empty()) {
        parameters = bind(values, CURSOR_OPT_PARALLEL_OK);
    } else {
        prepared_.reset();
        text_.emplace(sql_);
    }
    if (limit < 0)
        return {SPI_ERROR_ARGUMENT, 0};
    if (!sink)
        return execute(parameters, None_Receiver, limit);

    RowLoaderCache unshared;
    Receiver receiver(frame_.routine(), mapping_, prepared_ ? prepared_->rows : unshared, *sink);
    // Of several commands only the last gives the result, and SPI knows which rows those are.
    const bool direct = is_one_command();
    Outcome outcome = execute(parameters, direct ? receiver.get() : nullptr, limit);
    if (SPITupleTable *table = SPI_tuptable; table && !direct)
        pg::guard([&] {
            receiver.replay(table);
            SPI_freetuptable(table);
        });
    if (sink->loader)
        outcome.processed = sink->count;
    return outcome;
}

uint64 Query::run_many(PyObject *rows) {
    const py::Ref iterator = py::own(PyObject_GetIter(rows));
    pg::Scratch scratch;
    uint64 total = 0;
    while (const py::Ref row = py::next(iterator)) {
        if (!PySequence_Check(row) || PyUnicode_Check(row.get()) || PyBytes_Check(row.get()))
            py::raise(PyExc_TypeError, "each row of parameters must be a sequence, not %s",
                      Py_TYPE(row.get())->tp_name);
        const py::Ref values = py::to_tuple(row);
        if (!sql_)
            check_count(*prepared_, row, py::items(values).size());
        const Outcome outcome = run(py::items(values), nullptr);
        check(outcome);
        total += outcome.processed;
        scratch.reset();
    }
    return total;
}

Portal Query::open(Arguments values, int options) {
    ParamListInfo parameters = bind(values, options);
    const pg::UseMemory keep(CurrentMemoryContext);
    return pg::guard([&] {
        return SPI_cursor_open_with_paramlist(nullptr, prepared_->plan(), parameters,
                                              frame_.routine().read_only);
    });
}

void Query::check(const Outcome &outcome) const {
    if (outcome.status < 0)
        py::raise(exceptions::spi_error, "%s failed: %s", sql_ ? "SPI_execute" : "SPI_execute_plan",
                  SPI_result_code_string(outcome.status));
}

} // namespace plcpy
