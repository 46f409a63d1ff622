# The addon for those without CMake: `npx node-gyp rebuild`. CMakeLists.txt explains the flags.
{
  'targets': [
    {
      'target_name': 'erizo',
      'sources': ['<!@(find native -name "*.cc" | sort)'],
      'include_dirs': ['native', '<!(node -p "path.dirname(require.resolve(\'node-addon-api\'))")'],
      # Node's headers include its own OpenSSL's, so they must come after the system's.
      'include_dirs/': [['exclude', '(include/node|deps/openssl/.*)$']],
      'defines': [
        'NAPI_VERSION=8',
        'NAPI_CPP_EXCEPTIONS',
        'NODE_ADDON_API_CPP_EXCEPTIONS_ALL',
        'NDEBUG',
      ],
      'cflags_cc!': ['-fno-exceptions', '-fno-rtti', '-std=gnu++17'],
      'cflags_cc': [
        '-std=c++20',
        '-O2',
        '-fno-plt',
        '-fvisibility=hidden',
        '-fvisibility-inlines-hidden',
        '-Wno-missing-field-initializers',
        '-Wno-restrict',
        '-idirafter<(node_root_dir)/include/node',
        '<!@(pkg-config --cflags nice libsrtp2 openssl)',
      ],
      'ldflags': ['-Wl,--as-needed', '-Wl,--exclude-libs,ALL', '-Wl,-z,nodelete'],
      'libraries': [
        '<!@(pkg-config --libs nice libsrtp2)',
        '<!@(pkg-config --libs --static openssl | sed "s/-lssl/-l:libssl.a/g; s/-lcrypto/-l:libcrypto.a/g")',
      ],
    },
  ],
}
