// Arrays as nested lists, or as ndarrays.
#include "convert/array.h"
#include "convert/families.h"
#include "convert/ndarray.h"

namespace plcpy {
namespace {

// Steps through an array's elements in storage order.
class Reader {
public:
    Reader(ArrayType *array, const pg::TypeEntry &element)
        : data_(ARR_DATA_PTR(array)), bitmap_(ARR_NULLBITMAP(array)), length_(element.length),
          by_value_(element.by_value), alignment_(element.alignment) {}

    NullableDatum next() {
        const size_t index = index_++;
        if (bitmap_ && !(bitmap_[index / 8] & (1 << (index % 8))))
            return Dumper::null;
        const Datum value = fetch_att(data_, by_value_, length_);
        data_ = att_addlength_pointer(data_, length_, data_);
        data_ = reinterpret_cast<char *>(att_align_nominal(data_, alignment_));
        return {value, false};
    }

private:
    char *data_;
    const bits8 *bitmap_;
    size_t index_ = 0;
    int length_;
    bool by_value_;
    char alignment_;
};

// Marks the elements that are themselves lists, so that the array can go back unchanged.
class ElementLoader : public Loader {
public:
    explicit ElementLoader(LoaderPtr loader) : loader_(std::move(loader)) {}

    py::Ref load(Datum value) override { return mark(loader_->load(value)); }
    py::Ref load_null() override { return mark(loader_->load_null()); }

private:
    static py::Ref mark(py::Ref value) {
        return PyList_CheckExact(value.get()) ? py::call(element_list, value) : std::move(value);
    }

    LoaderPtr loader_;
};

LoaderPtr element_loader(const Mapping &mapping, const pg::TypeEntry &type) {
    LoaderPtr loader = mapping.loader(type.oid);
    const bool may_give_lists =
        type.oid == JSONOID || type.oid == JSONBOID || type.kind == TYPTYPE_DOMAIN;
    if (!mapping.options.native || !may_give_lists || OidIsValid(loader->machine_type))
        return loader;
    return std::make_unique<ElementLoader>(std::move(loader));
}

class ArrayLoader : public Loader {
public:
    ArrayLoader(const Mapping &mapping, Oid element)
        : element_(pg::find_type(element)), loader_(element_loader(mapping, element_)),
          numpy_(mapping.options.numpy && OidIsValid(loader_->machine_type)) {}

    py::Ref load(Datum value) override {
        const pg::Detoasted detoasted(value);
        auto *array = detoasted.as<ArrayType>();
        static constexpr int empty[] = {0};
        const std::span<const int> dims =
            ARR_NDIM(array) > 0 ? std::span<const int>(ARR_DIMS(array), ARR_NDIM(array)) : empty;
        if (numpy_)
            return load_ndarray(array, dims);
        Reader reader(array, element_);
        return load_list(reader, dims);
    }

private:
    // The list is hidden from the collector until it is full, since a loader can run any Python.
    py::Ref load_list(Reader &reader, std::span<const int> dims) {
        py::Ref list = py::list(dims[0]);
        PyObject_GC_UnTrack(list);
        PyObject **items = PySequence_Fast_ITEMS(list.get());
        if (dims.size() > 1) {
            for (int i = 0; i < dims[0]; i++)
                items[i] = load_list(reader, dims.subspan(1)).release();
        } else {
            Reader local = reader; // so that it can stay in registers
            for (int i = 0; i < dims[0]; i++) {
                const NullableDatum element = local.next();
                items[i] = (*loader_)(element.value, element.isnull).release();
                pg::check_interrupts();
            }
            reader = local;
        }
        PyObject_GC_Track(list);
        return list;
    }

    py::Ref load_ndarray(ArrayType *array, std::span<const int> dims) {
        if (!ARR_HASNULL(array))
            return make_ndarray(loader_->machine_type, dims, ARR_DATA_PTR(array));
        NumberColumn column(loader_->machine_type);
        Reader reader(array, element_);
        for (int left = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)); left > 0; left--)
            column.append(reader.next());
        return column.finish(dims);
    }

    pg::TypeEntry element_;
    LoaderPtr loader_;
    bool numpy_;
};

} // namespace

LoaderPtr array_loader(const Mapping &mapping, const pg::TypeEntry &type) {
    return std::make_unique<ArrayLoader>(mapping, type.element);
}

} // namespace plcpy
