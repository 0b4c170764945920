#include "open_file.h"

#include <fcntl.h>

#include "arguments.h"
#include "namespace.h"
#include "task.h"

namespace nlkit {

Napi::Value OpenFile(const Napi::CallbackInfo& info) {
  const SharedDescriptor target = Namespace::Share(info[0]);
  const std::string path = StringOf(info[1]);
  const int flags = static_cast<int>(Uint32Of(info[2]) & O_ACCMODE);
  const auto open_inside = [=] {
    if (target) Check("setns", Namespace::Enter(target->get()));
    return Check("open", open(path.c_str(), flags | O_CLOEXEC));
  };
  return StartTask(open_inside, info[3]);
}

}  // namespace nlkit
