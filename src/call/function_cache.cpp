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

// Dropping a function can run Python, so that waits for a frame that is fit for it.
void drop(std::map<Key, Entry>::iterator entry) {
    graveyard::bury(new Entry(std::move(entry->second)));
    cache.erase(entry);
}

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
    for (auto entry = cache.begin(); entry != cache.end();)
        if (const auto current = entry++; !exists(current->first))
            drop(current);
    threshold = std::max<size_t>(32, 2 * cache.size());
}

bool is_current(const Function &function) {
    if (pg::procedure_version(function.procedure.oid) != function.procedure.version)
        return false;
    Frame frame(nullptr);
    return frame.run([&] { return !function.has_outdated_imports(); });
}

} // namespace

void refresh_stored_modules() {
    static pg::Stamp refreshed;
    if (refreshed.is_current())
        return;
    const pg::Stamp stamp = pg::Stamp::now();
    Conversions conversions;
    const Routine routine{.label = "", .signature = {}, .conversions = &conversions};
    Frame frame(&routine);
    frame.silent = true;
    refreshed = frame.run([&] {
        if (py::truth(stored_modules::sources()) || py::imported("plcpy._modules"))
            py::call_method(py::import("plcpy._modules"), "refresh");
        return stamp;
    });
}

std::shared_ptr<Function> find_function(Oid function, Oid table) {
    const Key key(function, table);
    const pg::Stamp stamp = pg::Stamp::now();
    refresh_stored_modules();

    // Any step that runs Python can change the cache, so no iterator is kept across one.
    std::shared_ptr<Function> found;
    if (const auto entry = cache.find(key); entry != cache.end()) {
        found = entry->second.function;
        if (entry->second.stamp.is_current())
            return found;
    }
    if (!found || !is_current(*found)) {
        found = Function::load(pg::find_procedure(function));
        if (const auto entry = cache.find(key); entry != cache.end())
            drop(entry);
        sweep_when_grown();
    }
    Entry previous = std::exchange(cache[key], {found, stamp});
    return found;
}

} // namespace plcpy
