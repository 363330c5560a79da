// Making ndarrays. NumPy is reached through Python and the buffer protocol, and never linked.
#pragma once

#include "convert/converter.h"

namespace plcpy {

// Throws an error that names the directive if NumPy cannot be imported.
void require_numpy();

// A writable array that owns a copy of `data`. The type is a loader's machine_type.
py::Ref make_ndarray(Oid type, std::span<const int> dims, const void *data);

// Collects numbers for an ndarray, which is a masked one if any of them is NULL.
class NumberColumn {
public:
    explicit NumberColumn(Oid machine_type);

    void append(NullableDatum number) {
        if (unlikely(is_full()))
            grow();
        store_att_byval(data_.get() + size_ * width_, number.isnull ? 0 : number.value, width_);
        mask_.get()[size_++] = number.isnull;
        has_nulls_ |= number.isnull;
    }

    // Until it is, append() cannot throw.
    bool is_full() const { return size_ == capacity_; }

    py::Ref finish(std::span<const int> dims) const;
    size_t size() const { return size_; }

private:
    // Not a vector: realloc() grows a large block without copying or clearing it.
    struct Free {
        void operator()(char *block) const { free(block); }
    };
    using Block = std::unique_ptr<char, Free>;

    static void resize(Block &block, size_t size);
    void grow();

    Oid type_;
    int width_;
    size_t size_ = 0;
    size_t capacity_ = 0;
    bool has_nulls_ = false;
    Block data_, mask_;
};

// Collects the values of one type, as a list or under `numpy` as an ndarray.
class Column {
public:
    Column(Loader &loader, bool numpy);

    void append(Datum value, bool isnull) {
        if (numbers_)
            numbers_->append({value, isnull});
        else
            py::check(PyList_Append(objects_, (*loader_)(value, isnull)));
    }

    // Whether the next append() will run no Python and throw nothing.
    bool has_room() const { return numbers_ && !numbers_->is_full(); }

    py::Ref finish() const;

private:
    Loader *loader_;
    bool numpy_;
    std::optional<NumberColumn> numbers_;
    py::Ref objects_;
};

} // namespace plcpy
