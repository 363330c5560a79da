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
        if (unlikely(size_ == mask_.size()))
            grow();
        store_att_byval(&data_[size_ * width_], number.isnull ? 0 : number.value, width_);
        mask_[size_++] = number.isnull;
        has_nulls_ |= number.isnull;
    }

    py::Ref finish(std::span<const int> dims) const;
    size_t size() const { return size_; }

private:
    void grow();

    Oid type_;
    int width_;
    size_t size_ = 0;
    bool has_nulls_ = false;
    std::vector<char> data_;
    std::vector<unsigned char> mask_;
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

    py::Ref finish() const;

private:
    Loader *loader_;
    bool numpy_;
    std::optional<NumberColumn> numbers_;
    py::Ref objects_;
};

} // namespace plcpy
