#include "call/function_cache.h"

#include "runtime/stored_modules.h"

#include <map>

namespace plcpy {
namespace {

struct Entry {
    std::shared_ptr<Function> function;
    pg::Stamp stamp; // when it was last known to be current
};

using Key = std::pair<Oid, Oid>;

std::map<Key, Entry> &cache = *new std::map<Key, Entry>;

bool exists(const Key &key) {
    return pg::procedure_version(key.first) && (!OidIsValid(key.second) || pg::guard([&] {
               return SearchSysCacheExists1(RELOID, ObjectIdGetDatum(key.second));
           }));
}

// Temporary functions and tables come and go for as long as a connection lasts.
void sweep_when_grown() {
    static size_t threshold = 32;
    if (cache.size() < threshold)
        return;
    std::erase_if(cache, [](const auto &entry) { return !exists(entry.first); });
    threshold = std::max<size_t>(32, 2 * cache.size());
}

bool is_current(const Function &function) {
    if (pg::procedure_version(function.procedure.oid) != function.procedure.version)
        return false;
    Frame frame(nullptr);
    return frame.run([&] { return !function.has_outdated_imports(); });
}

// The language and the text come from one copy of the row. Any owner can replace a function with
// text of their own, in a language that they may use, while a query still points at our handler.
std::shared_ptr<Function> load(Oid function, const Suits &suits) {
    if (!pg::procedure_version(function))
        return nullptr;
    pg::Procedure procedure = pg::find_procedure(function);
    if (!pg::guard([&] { return pg::is_plcpy(procedure.language); }) || !suits(procedure))
        return nullptr;
    return Function::load(std::move(procedure));
}

} // namespace

void refresh_stored_modules() {
    static const Routine &routine =
        *new Routine{.label = "", .signature = {}, .conversions = new Conversions};
    if (stored_modules::are_fresh())
        return;
    Frame frame(&routine);
    frame.silent = true;
    frame.run([] {
        stored_modules::refresh();
        return true;
    });
}

std::shared_ptr<Function> find_function(Oid function, Oid table, const Suits &suits) {
    const Key key(function, table);
    const pg::Stamp stamp = pg::Stamp::now();
    refresh_stored_modules();

    // Any step that runs Python can change the cache, so no iterator is kept across one.
    Entry entry = cache.contains(key) ? cache[key] : Entry();
    if (entry.function && (entry.stamp.is_current() || is_current(*entry.function))) {
        if (!suits(entry.function->procedure))
            return nullptr;
    } else if ((entry.function = load(function, suits))) {
        sweep_when_grown();
    } else {
        return nullptr;
    }
    cache[key] = {entry.function, stamp};
    return entry.function;
}

} // namespace plcpy
