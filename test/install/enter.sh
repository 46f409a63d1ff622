#!/bin/sh
# enter.sh ROOT USER COMMAND...: runs a command in the system that the `bare` check made, in
# ~/erizo-one if there is one. It uses pivot_root because a chroot may not make user namespaces.
exec unshare --mount --propagation private sh -ec '
  root=$1 user=$2; shift 2
  mount --bind "$root" "$root"
  cd "$root"
  mount -t proc proc proc
  mount --rbind /sys sys
  mount --rbind /dev dev
  pivot_root . mnt
  umount --lazy /mnt
  home=$(getent passwd "$user" | cut -d: -f6)
  cd "$home"
  if [ -d erizo-one ]; then cd erizo-one; fi
  exec setpriv --reuid "$user" --regid "$user" --init-groups \
    env -i HOME="$home" USER="$user" LANG=C.UTF-8 PATH=/usr/local/bin:/usr/bin:/bin "$@"
' enter "$@"
