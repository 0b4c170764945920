#pragma once

#include <unistd.h>

#include <memory>

namespace nlkit {

// Owns one file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd) : fd_(fd) {}
  ~Descriptor() {
    if (fd_ >= 0) close(fd_);
  }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  int get() const { return fd_; }

 private:
  const int fd_;
};

// A pool job shares its socket's descriptor, so the number cannot be reused while a thread still uses it.
using SharedDescriptor = std::shared_ptr<Descriptor>;

}  // namespace nlkit
