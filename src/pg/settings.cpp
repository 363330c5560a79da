#include "pg/settings.h"

#include "pg/compat.h"
#include "pg/memory.h"

namespace plcpy::pg {
namespace {

struct Variables {
    std::vector<const bool *> flags;
    std::vector<const int *> numbers;
    std::vector<char *const *> texts;

    template <class Kind> static auto *of(const config_generic *setting) {
        return reinterpret_cast<const Kind *>(setting)->variable;
    }

    void add(const config_generic *setting) {
        if (setting->vartype == PGC_BOOL)
            flags.push_back(of<config_bool>(setting));
        else if (setting->vartype == PGC_INT)
            numbers.push_back(of<config_int>(setting));
        else if (setting->vartype == PGC_ENUM)
            numbers.push_back(of<config_enum>(setting));
        else if (setting->vartype == PGC_STRING)
            texts.push_back(of<config_string>(setting));
    }
};

Variables find_variables() {
    constexpr config_group groups[] = {CLIENT_CONN_STATEMENT, CLIENT_CONN_LOCALE,
                                       COMPAT_OPTIONS_PREVIOUS};
    const Scratch scratch;
    Variables variables;
    for (const config_generic *setting : guard_harmless(all_settings))
        if (setting->context >= PGC_SUSET && (std::ranges::count(groups, setting->group) > 0 ||
                                              setting->group == other_compatibility_settings))
            variables.add(setting);
    return variables;
}

const Variables &variables() {
    static const Variables &found = *new Variables(find_variables());
    return found;
}

const char *text_of(char *const *variable) { return *variable ? *variable : ""; }

} // namespace

Settings::Settings() {
    for (const bool *flag : variables().flags)
        flags_.push_back(*flag);
    for (const int *number : variables().numbers)
        numbers_.push_back(*number);
    for (char *const *text : variables().texts)
        texts_.emplace_back(text_of(text));
}

bool Settings::are_current() const {
    const auto same = [](auto was, const auto *variable) {
        return static_cast<int>(was) == static_cast<int>(*variable);
    };
    const auto same_text = [](const std::string &was, char *const *variable) {
        return strcmp(was.c_str(), text_of(variable)) == 0;
    };
    const Variables &now = variables();
    return std::ranges::equal(flags_, now.flags, same) &&
           std::ranges::equal(numbers_, now.numbers, same) &&
           std::ranges::equal(texts_, now.texts, same_text);
}

} // namespace plcpy::pg
