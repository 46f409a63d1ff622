// GLib's locks are bare futexes in a library built without TSan, which therefore sees the memcpy,
// malloc and socket calls of GLib and libnice but not what orders them. Only calls made directly by
// those libraries are ignored: every access in the core's own code is still checked.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" [[gnu::visibility("default")]] const char* __tsan_default_suppressions() {
  return "called_from_lib:libglib-2.0.so\n"
         "called_from_lib:libgobject-2.0.so\n"
         "called_from_lib:libgio-2.0.so\n"
         "called_from_lib:libnice.so\n";
}
