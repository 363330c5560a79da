// The parts of a process's state of which the server and Python each have their own version.
//
// Each part has the same four steps:
//   note_server()  the process has the server's version, which stays the same from now on
//   note_python()  it has Python's, which may have changed
//   differs()      the two versions are not the same
//   give(ours)     makes it Python's version, or the server's; called only if they differ
#pragma once

#include "pg/server.h"

#include <clocale>
#include <csignal>
#include <sys/stat.h>

namespace plcpy::process_parts {

// Keeps a file open, at a number above those of the standard streams.
class Descriptor {
public:
    Descriptor() = default;
    Descriptor(const Descriptor &) = delete;
    Descriptor &operator=(const Descriptor &) = delete;
    ~Descriptor() { reset(); }

    void copy(int number);
    void open_directory();
    void reset();

    int get() const { return number_; }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_ = -1;
};

struct FileId {
    dev_t device = 0;
    ino_t inode = 0;

    // Nothing if it is not open. AT_FDCWD is the current directory.
    static std::optional<FileId> of(int descriptor);
    bool operator==(const FileId &) const = default;
};

class Directory {
public:
    void note_server();
    void note_python();
    bool differs() const { return differs_; }
    void give(bool ours) const;

private:
    Descriptor server_, python_;
    std::optional<FileId> server_id_;
    bool differs_ = false;
};

class Umask {
public:
    void note_server();
    void note_python();
    bool differs() const { return python_.has_value(); }
    void give(bool ours) const { umask(ours ? *python_ : server_); }

private:
    mode_t server_ = 0;
    std::optional<mode_t> python_;
};

// The server's version does change, with lc_messages. Python follows it in each category that it
// has not set otherwise. Each category is slow to set, so those that the server has no use for,
// such as LC_PAPER, stay as Python left them.
class Locale {
public:
    void note_server();
    void note_python();
    bool differs() const;
    void give(bool ours) const;

private:
    struct Category {
        int number;
        std::string server, python; // the latter is empty where they are the same
    };
    std::vector<Category> categories_;
};

// Of the backend's thread. Python sees the mask that it set, but the signals that stop a statement
// are never really blocked.
class SignalMask {
public:
    void note_server();
    void note_python();
    bool differs() const { return differs_; }
    void give(bool ours) const;

    // For a call that reads or changes the mask. note_python() must follow.
    void show_as_set() const;

    // For a change that went past show_as_set().
    void note_native();

private:
    sigset_t server_{}, as_set_{}, python_{};
    bool differs_ = false;
};

// One of the descriptors 0, 1 and 2.
class Stream {
public:
    explicit Stream(int number) : number_(number) {}

    void note_server();
    void note_python();
    bool differs() const { return differs_; }
    void give(bool ours);

    // Gives Python the server's again, if it has closed its own.
    void reopen() const;

    // O_NONBLOCK is shared with every process that writes to the log, and would lose their lines.
    void keep_blocking() const;

    void forget();

private:
    int number_;
    Descriptor server_;
    Descriptor python_; // only in the server's turn, so that Python's own close() is the last
    std::optional<FileId> server_id_;
    bool differs_ = false;
    bool blocks_ = false;         // the server's
    bool closes_on_exec_ = false; // Python's
};

} // namespace plcpy::process_parts
