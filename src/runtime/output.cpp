#include "runtime/output.h"

#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/settings.h"
#include "runtime/text.h"

#include <unistd.h>

namespace plcpy::output {
namespace {

constexpr size_t longest_message = 1 << 20;

std::string &pending = *new std::string;

// A thread, a child or another language's function has no way into the server but its stderr.
void write_directly(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = write(STDERR_FILENO, bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR)
            return;
        bytes.remove_prefix(std::max<ssize_t>(written, 0));
    }
}

void send() {
    std::string bytes = std::exchange(pending, {});
    if (bytes.ends_with('\n'))
        bytes.pop_back();
    const std::string text = to_report_text(
        py::own(PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "backslashreplace")));
    try {
        pg::guard_harmless([&] {
            ereport(settings::output_level, errmsg_internal("%s", text.c_str()), errhidestmt(true));
        });
    } catch (const pg::Error &error) {
        pg::fail(error);
        throw;
    }
}

py::Ref write_output(Arguments arguments) {
    expect_count("write_output", arguments, 1, 1);
    const py::Ref content = py::own(PyBytes_FromObject(arguments[0]));
    const std::string_view bytes = py::as_bytes(content);
    if (Frame::innermost()) {
        pending += bytes;
        if (pending.ends_with('\n') || pending.size() > longest_message)
            send();
        else
            Frame::attention = true;
    } else {
        write_directly(bytes);
    }
    return py::integer(std::ssize(bytes));
}

} // namespace

PyMethodDef functions[] = {function<write_output>("write_output"), {}};

void flush() {
    if (!pending.empty())
        send();
}

} // namespace plcpy::output
