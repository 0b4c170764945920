// Tun and tap devices, which netlink cannot create.
#pragma once

#include <napi.h>

namespace nlkit {

// createTun(namespace, name, flags, index, owner, group, done): a task that makes a persistent device, all or nothing,
// and gives its index. An index of 0, or an owner or group of 2^32 - 1, is none.
Napi::Value CreateTun(const Napi::CallbackInfo& info);

}  // namespace nlkit
