// Package keyset numbers the packed states of a state space.
package keyset

import (
	"math/bits"
	"sync/atomic"

	"github.com/nines/nines/internal/engine/hugepage"
)

// Table numbers keys of a fixed number of words in the order they were added.
// It is an open-addressed hash table whose slots hold a key's hash above its
// number, so that probing and growing seldom touch the keys.
//
// A copy of a table is a view of the keys added so far, which another goroutine
// may search while more are added to the original.
type Table struct {
	width int
	keys  []uint64
	count int
	slots []uint64 // hash<<32 | number+1, or 0
	shift uint     // takes a hash to its first slot
	sink  uint64   // keeps the loads of prefetch from being optimised away
}

// New returns an empty table for keys of width words.
func New(width int) *Table {
	const initialBits = 6
	return &Table{width: width, slots: make([]uint64, 1<<initialBits), shift: 32 - initialBits}
}

// Hash returns the hash that Find and Add take.
func Hash(key []uint64) uint32 {
	var h uint64
	for _, word := range key {
		high, low := bits.Mul64(h^word^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
		h = high ^ low
	}
	return uint32(h * 0xd6e8feb86659fd93 >> 32)
}

func (t *Table) Key(number int) []uint64 { return t.keys[number*t.width:][:t.width] }

// Bytes is the most that a table of this size takes, which is while it doubles.
func (t *Table) Bytes() int64 { return 24*int64(len(t.keys)) + 36*int64(t.count) }

// Prefetch loads the first slot of each hash, and then the first key with that
// hash. Loads that no branch depends on wait for memory together.
func (t *Table) Prefetch(hashes []uint32) {
	var sink uint64
	slots, shift := t.slots, t.shift&31
	for _, hash := range hashes {
		sink |= atomic.LoadUint64(&slots[hash>>shift])
	}
	for _, hash := range hashes {
		i := hash >> shift
		slot := atomic.LoadUint64(&slots[i])
		for uint32(slot>>32) != hash && slot != 0 {
			i = (i + 1) & uint32(len(slots)-1)
			slot = atomic.LoadUint64(&slots[i])
		}
		sink |= t.keys[max(min(int(uint32(slot)), t.count)-1, 0)*t.width]
	}
	t.sink = sink
}

// Find returns the number of a key.
func (t *Table) Find(key []uint64, hash uint32) (number uint32, found bool) {
	mask := uint32(len(t.slots) - 1)
probe:
	for i := hash >> (t.shift & 31); ; i = (i + 1) & mask {
		slot := atomic.LoadUint64(&t.slots[i])
		if slot == 0 {
			return 0, false
		}
		if number = uint32(slot) - 1; uint32(slot>>32) != hash || int(number) >= t.count {
			continue
		}
		stored := t.keys[int(number)*len(key):]
		for w, word := range key {
			if stored[w] != word {
				continue probe
			}
		}
		return number, true
	}
}

// Add numbers a key that is not in the table.
func (t *Table) Add(key []uint64, hash uint32) uint32 {
	if 3*t.count >= 2*len(t.slots) {
		old := t.slots
		t.slots, t.shift = hugepage.Make[uint64](2*len(old)), t.shift-1
		for _, slot := range old {
			if slot != 0 {
				*t.vacancy(uint32(slot >> 32)) = slot
			}
		}
	}
	if len(t.keys) == cap(t.keys) {
		t.keys = append(hugepage.Make[uint64](2 * len(t.keys))[:0], t.keys...) // append alone would copy a large table five times over
	}
	t.keys = append(t.keys, key...)
	t.count++
	atomic.StoreUint64(t.vacancy(hash), uint64(hash)<<32|uint64(t.count))
	return uint32(t.count - 1)
}

func (t *Table) vacancy(hash uint32) *uint64 {
	i := hash >> t.shift
	for t.slots[i] != 0 {
		i = (i + 1) & uint32(len(t.slots)-1)
	}
	return &t.slots[i]
}

// Freeze frees what only Find and Add need.
func (t *Table) Freeze() { t.slots = nil }

// Len returns the number of keys.
func (t *Table) Len() int { return t.count }

// Keys returns count keys in a row, from the one numbered first.
func (t *Table) Keys(first, count int) []uint64 { return t.keys[first*t.width:][:count*t.width] }

// Number returns the number of a key, which it adds if it is new.
func (t *Table) Number(key []uint64) (number uint32, isNew bool) {
	hash := Hash(key)
	if number, found := t.Find(key, hash); found {
		return number, false
	}
	return t.Add(key, hash), true
}
