#include "tun.h"

#include <fcntl.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

// After net/if.h, which it would otherwise redefine.
#include <linux/if_tun.h>

#include "arguments.h"
#include "namespace.h"
#include "task.h"

namespace nlkit {

Napi::Value CreateTun(const Napi::CallbackInfo& info) {
  const SharedDescriptor target = Namespace::Share(info[0]);
  const std::string name = StringOf(info[1]);
  const uint32_t flags = Uint32Of(info[2]), index = Uint32Of(info[3]);
  const uint32_t owner = Uint32Of(info[4]), group = Uint32Of(info[5]);
  const auto create = [=] {
    // The device belongs to the namespace in which the file is opened.
    if (target) Check("setns", Namespace::Enter(target->get()));
    const Descriptor tun(Check("open", open("/dev/net/tun", O_RDWR | O_CLOEXEC)));
    ifreq request{};
    name.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_flags = flags;
    if (index != 0) Check("TUNSETIFINDEX", ioctl(tun.get(), TUNSETIFINDEX, &index));
    Check("TUNSETIFF", ioctl(tun.get(), TUNSETIFF, &request));
    if (owner != UINT32_MAX) Check("TUNSETOWNER", ioctl(tun.get(), TUNSETOWNER, static_cast<unsigned long>(owner)));
    if (group != UINT32_MAX) Check("TUNSETGROUP", ioctl(tun.get(), TUNSETGROUP, static_cast<unsigned long>(group)));
    const Descriptor any(Check("socket", socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)));
    Check("SIOCGIFINDEX", ioctl(any.get(), SIOCGIFINDEX, &request));
    // Last, so that after any failure the device goes with the descriptor.
    Check("TUNSETPERSIST", ioctl(tun.get(), TUNSETPERSIST, 1UL));
    return request.ifr_ifindex;
  };
  return StartTask(create, info[6]);
}

}  // namespace nlkit
