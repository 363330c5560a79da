// A WINDOW function, which Python sees as one call for each batch of a partition's rows.
#include "call/site.h"
#include "convert/buffer.h"
#include "convert/ndarray.h"
#include "convert/refusals.h"

extern "C" {
#include <windowapi.h>
}

namespace plcpy {
namespace {

class WindowSite final : public TypedSite {
public:
    using TypedSite::TypedSite;

    bool busy() const override { return busy_; }

    Datum call(FunctionCallInfo fcinfo) override {
        WindowObject window = PG_WINDOW_OBJECT();
        const int64 position = WinGetCurrentPosition(window);
        if (unlikely(position == 0 || position >= end_))
            run_batch(window, position);
        const NullableDatum result = (*results_)[position - start_];
        fcinfo->isnull = result.isnull;
        return result.value;
    }

private:
    void run_batch(WindowObject window, int64 position) {
        results_.reset();
        memory_.reset();
        start_ = end_ = position;
        const pg::UseMemory use(memory_);
        Frame frame(&function().routine);
        end_ += frame.run([&] {
            const Function::Running running(function());
            ArgumentList arguments;
            const int64 rows = gather(window, arguments);
            const py::Ref result = function().call(arguments);
            frame.settle();
            frame.phase = result_phase();
            dump_results(result, rows);
            return rows;
        });
        busy_ = true;
    }

    // Gives the number of rows.
    int64 gather(WindowObject window, ArgumentList &arguments) const {
        const int64 most = function().batch > 0 ? function().batch : INT_MAX - start_;
        if (signature().arguments.empty())
            return std::min(most,
                            pg::guard([&] { return WinGetPartitionRowCount(window); }) - start_);

        std::vector<Column> columns;
        for (const LoaderPtr &loader : signature().arguments)
            columns.emplace_back(*loader, function().conversions.options.numpy);
        pg::guard([&] { WinSetMarkPosition(window, start_); });
        pg::Scratch scratch;
        int64 rows = 0;
        for (; rows < most && read_row(window, rows, columns); rows++)
            scratch.reset();
        for (Column &column : columns)
            arguments.add(column.finish());
        return rows;
    }

    // False past the end of the partition.
    static bool read_row(WindowObject window, int64 offset, std::vector<Column> &columns) {
        for (int i = 0; i < std::ssize(columns); i++) {
            bool isnull = false;
            bool outside = false;
            const Datum value = pg::guard([&] {
                return WinGetFuncArgInPartition(window, i, static_cast<int>(offset),
                                                WINDOW_SEEK_CURRENT, false, &isnull, &outside);
            });
            if (outside)
                return false;
            columns[i].append(value, isnull);
        }
        return true;
    }

    void dump_results(PyObject *result, int64 rows) {
        Dumper &dumper = *signature().result;
        results_.emplace(rows, dumper);
        if (NumberBuffer buffer(result_base_);
            !PyBytes_Check(result) && buffer.open(result) && buffer.shape().ndim == 1) {
            check_length(buffer.shape().dims[0], rows);
            buffer.add_to(*results_);
            return;
        }
        const py::Ref iterator = iterate(result, rows);
        int64 count = 0;
        for (py::Ref value; (value = py::next(iterator)); count++) {
            if (count == rows)
                throw_error(errcode(ERRCODE_CARDINALITY_VIOLATION),
                            errmsg("window function returned too many values for %lld rows",
                                   static_cast<long long>(rows)));
            results_->add(value);
        }
        check_length(count, rows);
    }

    static py::Ref iterate(PyObject *result, int64 rows) {
        check_awaited(result);
        py::Ref iterator = iterator_of(result);
        if (!iterator || PyUnicode_Check(result) || PyBytes_Check(result) || PyDict_Check(result) ||
            PyAnySet_Check(result))
            throw_error(errcode(ERRCODE_DATATYPE_MISMATCH),
                        errmsg("window function did not return a sequence"),
                        errdetail("It must return one value for each row, in order."));
        if (const auto *methods = Py_TYPE(result)->tp_as_sequence; methods && methods->sq_length)
            check_length(py::check(PySequence_Size(result)), rows);
        return iterator;
    }

    static void check_length(int64 length, int64 rows) {
        if (length != rows)
            throw_error(errcode(ERRCODE_CARDINALITY_VIOLATION),
                        errmsg("window function returned %lld values for %lld rows",
                               static_cast<long long>(length), static_cast<long long>(rows)));
    }

    Oid result_base_ = pg::guard([this] { return getBaseType(signature().result_type); });
    pg::Memory memory_;
    std::optional<Elements> results_; // in memory_, for the rows from start_ up to end_
    int64 start_ = 0;
    int64 end_ = 0;
    bool busy_ = false;
};

} // namespace

std::shared_ptr<CallSite> window_site(std::shared_ptr<Function> function, FunctionCallInfo fcinfo) {
    if (!WindowObjectIsValid(PG_WINDOW_OBJECT()))
        throw_error(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                    errmsg("a window function can only be called with OVER"));
    return graveyard::share<WindowSite>(std::move(function), fcinfo);
}

} // namespace plcpy
