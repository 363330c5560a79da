// The values of every setting that can change what a statement means or how a value is written.
//
// Those are the server's own groups "Statement Behavior", "Locale and Formatting" and "Version and
// Platform Compatibility". The other groups change only how, or how fast, the work is done.
#pragma once

#include "pg/guard.h"

namespace plcpy::pg {

class Settings {
public:
    // As they are now.
    Settings();

    bool are_current() const;

private:
    std::vector<char> flags_;
    std::vector<int> numbers_;
    std::vector<std::string> texts_;
};

} // namespace plcpy::pg
