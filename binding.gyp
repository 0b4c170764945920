{
  "targets": [
    {
      "target_name": "nlkit",
      "conditions": [
        ["OS=='linux'", {
          "sources": [
            "native/addon.cc",
            "native/arguments.cc",
            "native/exchange.cc",
            "native/mounts.cc",
            "native/namespace.cc",
            "native/open_file.cc",
            "native/poller.cc",
            "native/pool.cc",
            "native/receive.cc",
            "native/socket.cc",
            "native/task.cc",
            "native/tun.cc"
          ],
          "include_dirs": ["<!(node -p \"require('node-addon-api').include_dir\")"],
          "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
          "cflags_cc!": ["-fno-exceptions"],
          "cflags_cc": ["-std=c++17", "-fexceptions", "-fvisibility=hidden", "-Wall", "-Wextra"],
          # A Worker's pool threads and close callbacks may outlive its handle on this library.
          "ldflags": ["-Wl,-z,nodelete"]
        }, {
          "type": "none"
        }]
      ]
    }
  ]
}
