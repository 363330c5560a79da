#include "runtime/process_parts.h"

#include "runtime/signals.h"

#include <fcntl.h>
#include <unistd.h>

namespace plcpy::process_parts {
namespace {

// The server would go on to read and write the wrong files.
void require(bool succeeded, const char *what) {
    if (!succeeded)
        ereport(FATAL, errmsg("plcpy could not give the server its %s back: %m", what));
}

mode_t read_umask() {
    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    umask(mask);
    return mask;
}

sigset_t read_mask() {
    sigset_t mask{};
    pthread_sigmask(SIG_BLOCK, nullptr, &mask);
    return mask;
}

bool same(const sigset_t &a, const sigset_t &b) { return memcmp(&a, &b, sizeof a) == 0; }

} // namespace

void Descriptor::copy(int number) {
    reset();
    number_ = fcntl(number, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
}

void Descriptor::open_directory() {
    reset();
    const int opened = open(".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (opened < 0 || opened > STDERR_FILENO) {
        number_ = opened;
        return;
    }
    copy(opened);
    close(opened);
}

void Descriptor::reset() {
    if (number_ >= 0)
        close(std::exchange(number_, -1));
}

std::optional<FileId> FileId::of(int descriptor) {
    struct stat file {};
    if (fstatat(descriptor, "", &file, AT_EMPTY_PATH) != 0)
        return std::nullopt;
    return FileId{file.st_dev, file.st_ino};
}

void Directory::note_server() {
    server_.open_directory();
    server_id_ = FileId::of(AT_FDCWD);
}

void Directory::note_python() {
    differs_ = FileId::of(AT_FDCWD) != server_id_;
    python_.reset();
    if (differs_)
        python_.open_directory();
}

// If Python's cannot be had, as when it has run out of descriptors, no relative path must lead
// into the data directory.
void Directory::give(bool ours) const {
    if (!ours)
        require(fchdir(server_.get()) == 0 || chdir(DataDir) == 0, "directory");
    else if (fchdir(python_.get()) != 0)
        require(chdir("/") == 0, "directory");
}

void Umask::note_server() { server_ = read_umask(); }

void Umask::note_python() {
    const mode_t mask = read_umask();
    python_ = mask == server_ ? std::nullopt : std::optional(mask);
}

void Locale::note_server() {
    if (categories_.empty())
        for (const int number :
             {LC_CTYPE, LC_COLLATE, LC_NUMERIC, LC_MONETARY, LC_TIME, LC_MESSAGES})
            categories_.push_back({number, "", ""});
    for (Category &category : categories_)
        category.server = setlocale(category.number, nullptr);
}

void Locale::note_python() {
    for (Category &category : categories_) {
        const char *name = setlocale(category.number, nullptr);
        category.python = category.server == name ? "" : name;
    }
}

bool Locale::differs() const {
    return std::ranges::any_of(categories_, [](auto &each) { return !each.python.empty(); });
}

void Locale::give(bool ours) const {
    for (const Category &category : categories_)
        if (!category.python.empty()) {
            const std::string &name = ours ? category.python : category.server;
            require(setlocale(category.number, name.c_str()) || ours, "locale");
        }
}

void SignalMask::note_server() {
    server_ = as_set_ = python_ = read_mask();
    signals::note_blocked(python_, server_);
    differs_ = false;
}

void SignalMask::note_python() {
    as_set_ = read_mask();
    python_ = signals::allowed_mask(as_set_, server_);
    differs_ = !same(as_set_, server_);
    signals::note_blocked(python_, server_);
    if (!same(python_, as_set_))
        give(true);
}

void SignalMask::note_native() {
    if (!same(read_mask(), python_))
        note_python();
}

void SignalMask::show_as_set() const {
    if (differs_)
        pthread_sigmask(SIG_SETMASK, &as_set_, nullptr);
}

// Signals that are pending already stay blocked, and so keep their order.
void SignalMask::give(bool ours) const {
    sigset_t mask = python_;
    if (!ours) {
        sigset_t pending{};
        sigpending(&pending);
        sigorset(&mask, &server_, &pending);
    }
    signals::hold_blocked(true);
    pthread_sigmask(SIG_SETMASK, &mask, nullptr);
    signals::hold_blocked(!ours);
}

void Stream::note_server() {
    server_.copy(number_);
    server_id_ = FileId::of(number_);
    blocks_ = server_ && number_ != STDIN_FILENO && !(fcntl(number_, F_GETFL) & O_NONBLOCK);
}

void Stream::note_python() { differs_ = server_ && FileId::of(number_) != server_id_; }

void Stream::keep_blocking() const {
    if (const int flags = blocks_ ? fcntl(server_.get(), F_GETFL) : 0;
        flags > 0 && flags & O_NONBLOCK)
        fcntl(server_.get(), F_SETFL, flags & ~O_NONBLOCK);
}

void Stream::give(bool ours) {
    if (!ours) {
        python_.copy(number_);
        closes_on_exec_ = fcntl(number_, F_GETFD) == FD_CLOEXEC;
        require(dup2(server_.get(), number_) >= 0, "standard streams");
    } else if (python_) {
        dup3(python_.get(), number_, closes_on_exec_ ? O_CLOEXEC : 0);
        python_.reset();
    } else {
        close(number_);
    }
}

void Stream::reopen() const {
    if (server_ && fcntl(number_, F_GETFD) < 0)
        dup2(server_.get(), number_);
}

void Stream::forget() {
    server_.reset();
    python_.reset();
    differs_ = blocks_ = false;
}

} // namespace plcpy::process_parts
