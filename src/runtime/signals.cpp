#include "runtime/signals.h"

#include "runtime/boundary.h"
#include "runtime/frame.h"
#include "runtime/interrupts.h"

#include <cmath>
#include <csignal>
#include <ctime>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef sigev_notify_thread_id // before glibc 2.41
#define sigev_notify_thread_id _sigev_un._tid
#endif

namespace plcpy::signals {
namespace {

constexpr int server_signals[] = {SIGHUP,  SIGINT,  SIGTERM, SIGQUIT, SIGALRM,
                                  SIGUSR1, SIGUSR2, SIGPIPE, SIGFPE,  SIGURG};

// These come from the code that is running, which cannot go on until they are dealt with.
constexpr int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGABRT, SIGSYS};

constexpr long first_tick_ns = 1'000'000;
constexpr long later_tick_ns = 5'000'000;

struct sigaction original[NSIG];
struct sigaction wanted[NSIG];
bool installed = false;
timer_t tick_timer;
timer_t alarm_timer; // stands in for ITIMER_REAL, which the server's timeouts run on
volatile sig_atomic_t ticking = false;
volatile sig_atomic_t alarm_due = false;
volatile sig_atomic_t child_is_unannounced = false;
volatile sig_atomic_t holding = false;
sigset_t held; // what Python has blocked and the server has not

int alarm_signal() { return tick_signal() + 1; }

void tick_in(long nanoseconds) {
    const itimerspec once{.it_interval = {}, .it_value = {.tv_sec = 0, .tv_nsec = nanoseconds}};
    ticking = true;
    Frame::attention = true;
    pg::turn::eventful = true;
    timer_settime(tick_timer, 0, &once, nullptr);
}

void stop_ticking() {
    const itimerspec never{};
    if (std::exchange(ticking, false))
        timer_settime(tick_timer, 0, &never, nullptr);
}

bool python_is_running() { return pg::turn::is_ours && Frame::any_active(); }

bool python_must_look() {
    return python_is_running() && (InterruptPending || interrupts::in_grace);
}

bool is_owned(long long number) {
    return std::ranges::count(server_signals, number) > 0 || number == tick_signal() ||
           number == alarm_signal();
}

void on_tick() {
    ticking = false;
    if (python_must_look()) {
        PyErr_SetInterruptEx(tick_signal());
        tick_in(later_tick_ns);
    }
}

void call_original(int number, siginfo_t *info, void *context) {
    if (original[number].sa_handler == SIG_DFL) {
        sigaction(number, &original[number], nullptr);
        raise(number);
    } else if (original[number].sa_flags & SA_SIGINFO) {
        original[number].sa_sigaction(number, info, context);
    } else {
        original[number].sa_handler(number);
    }
}

// Leaves the signal pending, and blocked once the handler has returned.
void put_back(int number, siginfo_t *info, void *context) {
    sigaddset(&static_cast<ucontext_t *>(context)->uc_sigmask, number);
    if (info->si_code == SI_TKILL)
        syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), number, info);
    else
        syscall(SYS_rt_sigqueueinfo, getpid(), number, info);
}

void on_signal(int number, siginfo_t *info, void *context) {
    const int saved_errno = errno;
    if (holding && sigismember(&held, number) && process::in_backend_thread()) {
        put_back(number, info, context);
    } else if (number == SIGCHLD && !pg::turn::is_ours) {
        child_is_unannounced = true;
        pg::turn::eventful = true;
    } else if (!is_owned(number)) {
        call_original(number, info, context);
        if (process::in_backend_thread())
            start_ticking();
    } else if (!process::in_backend_thread()) {
        pthread_kill(process::backend_thread, number);
    } else if (number == tick_signal()) {
        on_tick();
    } else if (number == alarm_signal()) {
        alarm_due = true;
        PyErr_SetInterruptEx(tick_signal());
        start_ticking();
    } else {
        call_original(number, info, context);
        if (InterruptPending)
            start_ticking();
    }
    errno = saved_errno;
}

void chain(int number) {
    sigaction(number, nullptr, &original[number]);
    wanted[number] = original[number];
    const auto handler = original[number].sa_handler;
    if (handler == SIG_DFL || handler == SIG_IGN || number == SIGFPE)
        return;
    wanted[number].sa_sigaction = on_signal;
    wanted[number].sa_flags |= SA_SIGINFO;
}

void create_timer(int number, timer_t &timer, int flags) {
    wanted[number].sa_sigaction = on_signal;
    wanted[number].sa_flags = SA_SIGINFO | flags;
    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_notify_thread_id = gettid();
    event.sigev_signo = number;
    if (timer_create(CLOCK_MONOTONIC, &event, &timer) != 0)
        throw_error(errcode(ERRCODE_INSUFFICIENT_RESOURCES),
                    errmsg("could not create a timer for plcpy: %m"));
}

template <class F> void for_each_signal(F visit) {
    for (const int number : server_signals)
        visit(number);
    visit(tick_signal());
    visit(alarm_signal());
}

// Undoes whatever the scope does to a signal's handler, and holds the signal back meanwhile.
class KeepHandler {
public:
    explicit KeepHandler(int number) : number_(number) {
        sigset_t blocked;
        sigemptyset(&blocked);
        sigaddset(&blocked, number);
        pthread_sigmask(SIG_BLOCK, &blocked, &mask_);
        sigaction(number, nullptr, &action_);
    }
    KeepHandler(const KeepHandler &) = delete;
    KeepHandler &operator=(const KeepHandler &) = delete;
    ~KeepHandler() {
        sigaction(number_, &action_, nullptr);
        pthread_sigmask(SIG_SETMASK, &mask_, nullptr);
    }

private:
    int number_;
    sigset_t mask_{};
    struct sigaction action_ {};
};

py::Ref owns_signal(Arguments arguments) {
    expect_count("owns_signal", arguments, 1, 1);
    return py::boolean(is_owned(py::as_integer(arguments[0])) && !process::is_child);
}

py::Ref keeping_handler(Arguments arguments) {
    expect_count("keeping_handler", arguments, 3, 3);
    const auto number = static_cast<int>(py::as_integer(arguments[1]));
    // The tick needs its handler in Python too; with none, PyErr_SetInterruptEx needs the GIL.
    if (installed && number == tick_signal())
        return py::none();
    const KeepHandler keep(number);
    return py::call(arguments[0], arguments[1], arguments[2]);
}

timespec to_timespec(PyObject *seconds) {
    const double value = PyFloat_AsDouble(seconds);
    if (PyErr_Occurred())
        py::throw_current();
    if (!(value >= 0 && value <= INT_MAX))
        py::raise(PyExc_ValueError, "timer value %R is out of range", seconds);
    const double whole = std::floor(value);
    const long nanoseconds = std::min(std::lround(std::ceil((value - whole) * 1e9)), 999'999'999L);
    return {.tv_sec = static_cast<time_t>(whole), .tv_nsec = nanoseconds};
}

py::Ref to_seconds(const timespec &time) {
    const double whole = static_cast<double>(time.tv_sec);
    return py::own(PyFloat_FromDouble(whole + static_cast<double>(time.tv_nsec) / 1e9));
}

// As setitimer, or as getitimer if there are no arguments.
py::Ref real_timer(Arguments arguments) {
    itimerspec previous{};
    if (installed && arguments.size() == 2) {
        const itimerspec next{.it_interval = to_timespec(arguments[1]),
                              .it_value = to_timespec(arguments[0])};
        Frame::attention = true;
        timer_settime(alarm_timer, 0, &next, &previous);
    } else if (installed) {
        timer_gettime(alarm_timer, &previous);
    }
    return py::tuple(to_seconds(previous.it_value), to_seconds(previous.it_interval));
}

} // namespace

PyMethodDef functions[] = {function<owns_signal>("owns_signal"),
                           function<keeping_handler>("keeping_handler"),
                           function<real_timer>("real_timer"),
                           {}};

int tick_signal() { return SIGRTMIN + 10; }

void install() {
    create_timer(tick_signal(), tick_timer, 0);
    create_timer(alarm_signal(), alarm_timer, SA_RESTART);
    for (const int number : server_signals)
        chain(number);
    installed = true;
    reinstall();
}

void reinstall() {
    if (installed)
        for_each_signal([](int number) { sigaction(number, &wanted[number], nullptr); });
}

void start_ticking() {
    if (installed && !ticking && python_is_running())
        tick_in(first_tick_ns);
}

// Python is told at once, since it may go back to the server before every tick.
void hand_over() {
    if (!pg::turn::is_ours) {
        stop_ticking();
    } else if (installed && python_must_look()) {
        PyErr_SetInterruptEx(tick_signal());
        start_ticking();
    }
    if (pg::turn::is_ours && std::exchange(child_is_unannounced, false))
        raise(SIGCHLD);
    if (ticking || interrupts::in_grace || child_is_unannounced)
        pg::turn::eventful = true;
}

bool is_wrapped(int number) {
    struct sigaction action {};
    return sigaction(number, nullptr, &action) == 0 && action.sa_sigaction == on_signal;
}

void spare_the_server(int number) {
    if (!installed)
        return;
    if (!is_wrapped(number))
        sigaction(number, nullptr, &original[number]);
    struct sigaction action = original[number];
    if (action.sa_handler == SIG_DFL ? sigismember(&held, number) : action.sa_handler != SIG_IGN) {
        action.sa_sigaction = on_signal;
        action.sa_flags |= SA_SIGINFO | SA_RESTART;
    } else if (!is_wrapped(number)) {
        return;
    }
    sigaction(number, &action, nullptr);
}

void note_blocked(const sigset_t &pythons, const sigset_t &servers) {
    for (int number = 1; number < NSIG; number++) {
        const bool holds = sigismember(&pythons, number) > 0 && !sigismember(&servers, number);
        if (holds == (sigismember(&held, number) > 0) || std::ranges::count(faults, number) > 0)
            continue;
        holds ? sigaddset(&held, number) : sigdelset(&held, number);
        if (!is_owned(number))
            spare_the_server(number);
    }
}

void hold_blocked(bool hold) { holding = hold; }

sigset_t allowed_mask(const sigset_t &asked, const sigset_t &servers) {
    sigset_t mask = asked;
    const auto follow = [&](int number, bool blocked) {
        blocked ? sigaddset(&mask, number) : sigdelset(&mask, number);
    };
    for_each_signal([&](int number) { follow(number, sigismember(&servers, number)); });
    follow(alarm_signal(), sigismember(&asked, SIGALRM));
    return mask;
}

void stop_timers() {
    if (!installed)
        return;
    stop_ticking();
    const itimerspec never{};
    timer_settime(alarm_timer, 0, &never, nullptr);
    alarm_due = false;
}

bool take_alarm() { return std::exchange(alarm_due, false); }

void restore_defaults() {
    installed = false;
    for (int number = 1; number < NSIG; number++)
        if (!is_owned(number) && is_wrapped(number))
            sigaction(number, &original[number], nullptr);
    // Python itself runs with SIGPIPE ignored.
    for_each_signal([](int number) { signal(number, number == SIGPIPE ? SIG_IGN : SIG_DFL); });
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

} // namespace plcpy::signals
