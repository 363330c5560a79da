// plpy.subtransaction(), commit() and rollback().
#include "plpy/objects.h"
#include "plpy/portal.h"
#include "runtime/stored_modules.h"

extern "C" {
#include <tcop/pquery.h>
#include <utils/snapmgr.h>
}

namespace plcpy {
namespace {

struct Block {
    uint64 frame = 0; // the serial of the one that entered it
    bool exited = false;
};

using Class = py::Class<Block>;

py::Ref subtransaction(PyObject *) { return Class::make({}); }

py::Ref enter(PyObject *self, Arguments) {
    Frame &frame = Frame::with_database();
    Block &block = Class::get(self);
    if (block.frame)
        py::raise(PyExc_ValueError, "this subtransaction has already been entered");
    frame.connect();
    frame.subtransactions().begin(Subtransactions::Kind::block);
    block.frame = frame.serial();
    return py::Ref::borrow(self);
}

// As in PL/Python, this ends the innermost block, whichever object entered that.
py::Ref exit(PyObject *self, Arguments arguments) {
    expect_count("exit", arguments, 3, 3);
    if (arguments[0] != Py_None && Frame::is_doomed())
        return py::none();
    Frame &frame = Frame::with_database();
    Block &block = Class::get(self);
    if (!block.frame)
        py::raise(PyExc_ValueError, "this subtransaction has not been entered");
    if (block.exited)
        py::raise(PyExc_ValueError, "this subtransaction has already been exited");
    block.exited = block.frame == frame.serial();
    if (!block.exited || !frame.subtransactions().end_block(arguments[0] == Py_None)) {
        block.exited = false;
        py::raise(PyExc_ValueError, "there is no subtransaction to exit from");
    }
    stored_modules::refresh();
    return py::none();
}

// If either fails, SPI has done nothing or has started a new transaction, so no rollback is owed.
template <void (*end)()> py::Ref end_transaction(PyObject *) {
    Frame::with_database().connect();
    pg::owe_snapshot(Frame::running().nonatomic);
    try {
        const PinnedPortals pinned;
        const pg::Scratch scratch; // the end of a transaction that wrote leaves a little behind
        pg::guard_without_snapshot([] { end(); });
    } catch (const pg::Error &error) {
        // If a cursor failed as it was being held, SPI has aborted without telling the portal.
        if (ActivePortal && !ActiveSnapshotSet())
            ActivePortal->portalSnapshot = nullptr;
        if (!error.is_cancel())
            pg::recover();
        stored_modules::refresh();
        throw;
    }
    stored_modules::refresh();
    return py::none();
}

} // namespace

void define_transactions(PyObject *module) {
    static PyMethodDef methods[] = {method<enter>("__enter__"),
                                    method<exit>("__exit__"),
                                    method<enter>("enter", "Starts the subtransaction."),
                                    method<exit>("exit", "exit(type, value, traceback)"),
                                    {}};
    static PyMethodDef functions[] = {
        plain_method<subtransaction>("subtransaction", "A block that is undone if it raises."),
        plain_method<end_transaction<SPI_commit>>("commit", "Commits, and starts a transaction."),
        plain_method<end_transaction<SPI_rollback>>("rollback", "Rolls back, and starts one."),
        {}};
    Class::define("PLySubtransaction", "An explicit subtransaction.",
                  [](PyTypeObject &type) { type.tp_methods = methods; });
    py::check(PyModule_AddFunctions(module, functions));
}

} // namespace plcpy
