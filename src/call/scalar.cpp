// A function that returns one value, a procedure, or a DO block.
#include "call/site.h"

namespace plcpy {
namespace {

class ScalarSite final : public TypedSite {
public:
    using TypedSite::TypedSite;

    Datum call(FunctionCallInfo fcinfo) override {
        Frame frame(&function().routine);
        if (unlikely(fcinfo->context) && IsA(fcinfo->context, CallContext))
            frame.nonatomic = !castNode(CallContext, fcinfo->context)->atomic;
        return frame.run([&] {
            const Function::Running running(function());
            ArgumentList arguments;
            load_arguments(fcinfo, arguments);
            return dump_result(fcinfo, frame, function().call(arguments));
        });
    }
};

} // namespace

std::shared_ptr<CallSite> scalar_site(std::shared_ptr<Function> function, FunctionCallInfo fcinfo) {
    return graveyard::share<ScalarSite>(std::move(function), fcinfo);
}

} // namespace plcpy
