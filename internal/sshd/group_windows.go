package sshd

import "syscall"

func inGroup(int) *syscall.SysProcAttr { return nil }
