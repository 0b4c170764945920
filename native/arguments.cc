#include "arguments.h"

#include <cstring>

namespace nlkit {

namespace {

Bytes Inspect(Napi::Value value, napi_value* backing) {
  napi_typedarray_type type;
  void* data = nullptr;
  size_t size = 0;
  if (napi_get_typedarray_info(value.Env(), value, &type, &size, &data, backing, nullptr) != napi_ok ||
      type != napi_uint8_array) {
    throw Napi::TypeError::New(value.Env(), "expected a Buffer");
  }
  return {static_cast<uint8_t*>(data), size};
}

}  // namespace

Bytes BytesOf(Napi::Value value) { return Inspect(value, nullptr); }

Bytes SharedBytesOf(Napi::Value value) {
  napi_value backing = nullptr;
  const Bytes bytes = Inspect(value, &backing);
  if (Napi::Value(value.Env(), backing).IsArrayBuffer()) {
    throw Napi::TypeError::New(value.Env(), "expected a Buffer over a SharedArrayBuffer");
  }
  return bytes;
}

uint32_t Uint32Of(Napi::Value value) {
  uint32_t number = 0;
  if (napi_get_value_uint32(value.Env(), value, &number) != napi_ok) {
    throw Napi::TypeError::New(value.Env(), "expected a number");
  }
  return number;
}

Napi::Function FunctionOf(Napi::Value value) {
  if (!value.IsFunction()) throw Napi::TypeError::New(value.Env(), "expected a function");
  return value.As<Napi::Function>();
}

Napi::Error SystemError(Napi::Env env, const char* syscall, int error) {
  Napi::Error result = Napi::Error::New(env, std::string(syscall) + ": " + strerror(error));
  result.Set("errno", Napi::Number::New(env, -error));
  result.Set("syscall", syscall);
  return result;
}

void ReportPendingException(napi_env env) {
  bool pending = false;
  napi_value error = nullptr;
  if (napi_is_exception_pending(env, &pending) != napi_ok || !pending) return;
  if (napi_get_and_clear_last_exception(env, &error) == napi_ok) napi_fatal_exception(env, error);
}

}  // namespace nlkit
