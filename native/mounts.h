// Named namespaces: each is a bind mount on an empty file, as ip-netns(8) describes.
#pragma once

#include <napi.h>

namespace nlkit {

// mountNamespace(directory, path, namespace, done): a task that mounts the Namespace, or else a new one, at `path`.
Napi::Value MountNamespace(const Napi::CallbackInfo& info);

// unmountNamespace(path, done): a task that removes the mount and its file.
Napi::Value UnmountNamespace(const Napi::CallbackInfo& info);

}  // namespace nlkit
