#include "mounts.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "namespace.h"
#include "task.h"

namespace nlkit {

namespace {

// A shared mount, so that a later unmount reaches the mount namespaces that were copied from ours meanwhile.
void PrepareDirectory(const char* directory) {
  if (mkdir(directory, 0755) < 0 && errno != EEXIST) Check("mkdir", -1);
  const auto share = [&] { return mount("", directory, "none", MS_SHARED | MS_REC, nullptr); };
  if (share() == 0) return;
  // Two who both found that it is no mount point would stack their mounts.
  const Descriptor lock(Check("open", open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC)));
  while (flock(lock.get(), LOCK_EX) < 0) {
    if (errno != EINTR) Check("flock", -1);
  }
  if (share() == 0) return;
  if (errno != EINVAL) Check("mount", -1);
  Check("mount", mount(directory, directory, "none", MS_BIND | MS_REC, nullptr));
  Check("mount", share());
}

}  // namespace

Napi::Value MountNamespace(const Napi::CallbackInfo& info) {
  const std::string directory = StringOf(info[0]), path = StringOf(info[1]);
  const SharedDescriptor existing = Namespace::Share(info[2]);
  const auto add = [=] {
    PrepareDirectory(directory.c_str());
    Check(existing ? "setns" : "unshare", existing ? Namespace::Enter(existing->get()) : unshare(CLONE_NEWNET));
    close(Check("open", open(path.c_str(), O_RDONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0)));
    if (mount("/proc/thread-self/ns/net", path.c_str(), "none", MS_BIND, nullptr) == 0) return 0;
    const int error = errno;
    unlink(path.c_str());
    errno = error;
    return Check("mount", -1);
  };
  return StartTask(add, info[3]);
}

Napi::Value UnmountNamespace(const Napi::CallbackInfo& info) {
  const auto remove = [path = StringOf(info[0])] {
    // EINVAL: only the file is left, as after a crash or in another mount namespace.
    if (umount2(path.c_str(), MNT_DETACH | UMOUNT_NOFOLLOW) < 0 && errno != EINVAL) Check("umount", -1);
    return Check("unlink", unlink(path.c_str()));
  };
  return StartTask(remove, info[1]);
}

}  // namespace nlkit
