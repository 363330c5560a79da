// The settings that bear on a type's text, held still while plcpy writes or reads it.
#pragma once

#include <utility>

namespace plcpy {

// Gives the variable behind a setting another value until the end of the scope.
template <class T> class Pinned {
public:
    Pinned(T &variable, T value) : variable_(variable), previous_(std::exchange(variable, value)) {}
    Pinned(const Pinned &) = delete;
    Pinned &operator=(const Pinned &) = delete;
    ~Pinned() { variable_ = previous_; }

private:
    T &variable_;
    T previous_;
};

} // namespace plcpy
