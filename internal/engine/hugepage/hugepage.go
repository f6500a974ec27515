// Package hugepage makes large arrays on huge pages, where the system has them.
// With small ones, much of a large solution's time goes on page faults and on
// translating addresses.
package hugepage

import "unsafe"

// Size is the number of bytes in a huge page.
const Size = 2 << 20

// Make returns n zero values, as make does.
func Make[T any](n int) []T {
	array := make([]T, n)
	if n == 0 {
		return array
	}
	start := unsafe.Pointer(&array[0])
	memory := unsafe.Slice((*byte)(start), uintptr(n)*unsafe.Sizeof(array[0]))
	if skip := int(-uintptr(start) % Size); len(memory)-skip >= Size {
		advise(memory[skip:][:(len(memory)-skip)&^(Size-1)])
	}
	return array
}
