package store

import (
	"encoding/binary"
	"hash/fnv"
	"math"
	"os"

	bolt "go.etcd.io/bbolt"
)

// The layout of bbolt's pages, which are in the byte order of their machine.
const (
	pageFlagsAt, pageCountAt, pageOverflowAt, pageHeaderSize = 8, 10, 12, 16
	branchPage, leafPage, freeListPage                       = 0x01, 0x02, 0x10

	// The file begins with two meta pages, which commits write in turn.
	metaPages                                    = 2
	metaFreeListAt, metaCommitAt, metaChecksumAt = 48, 64, 72

	// An element's key lies at an offset from the element, and a leaf's value
	// follows its key.
	elementSize                                    = 16
	branchOffsetAt, branchKeySizeAt, branchChildAt = 0, 4, 8
	leafOffsetAt, leafKeySizeAt, leafValueSizeAt   = 4, 8, 12

	// A bucket's value names its root page, or has a 0 there and the page inline.
	bucketFlag, bucketHeaderSize = 0x01, 16
	pageIDSize                   = 8
)

var native = binary.NativeEndian

// pageCheck finds the damage that bbolt would not report. It falls back on the
// commit before if a meta page is bad, follows a cycle of pages and copies a
// value of any stated size until memory runs out, and overwrites a page wrongly
// listed as free. Its own Tx.Check has the same weaknesses, in a goroutine that
// we cannot guard.
type pageCheck struct {
	file     *os.File
	size     uint64 // of a page
	claimed  []bool // by page
	freeList uint64
}

// checkPages makes sure that a transaction is safe to read, and is the last one.
func checkPages(tx *bolt.Tx, file *os.File) (*pageCheck, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() < tx.Size() {
		return nil, damage("it is cut short, at %d of %d bytes", info.Size(), tx.Size())
	}
	c := &pageCheck{file: file, size: uint64(tx.DB().Info().PageSize)}
	c.claimed = make([]bool, uint64(tx.Size())/c.size)
	for id := range uint64(metaPages) {
		meta, err := c.claimAndRead(id, 1)
		if err != nil {
			return nil, err
		}
		sum := fnv.New64a()
		_, _ = sum.Write(meta[pageHeaderSize:metaChecksumAt]) // a hash takes any write
		if sum.Sum64() != native.Uint64(meta[metaChecksumAt:]) {
			return nil, damage("page %d, which may hold the last commit, has a wrong checksum", id)
		}
		if native.Uint64(meta[metaCommitAt:]) == uint64(tx.ID()) {
			c.freeList = native.Uint64(meta[metaFreeListAt:])
		}
	}
	return c, c.checkTree(uint64(tx.Cursor().Bucket().Root()))
}

// claim notes that some pages have a use, and refuses a second one.
func (c *pageCheck) claim(first, count uint64) error {
	for id := first; id-first < count; id++ {
		if id >= uint64(len(c.claimed)) || c.claimed[id] {
			return damage("page %d is out of place", id)
		}
		c.claimed[id] = true
	}
	return nil
}

func (c *pageCheck) claimAndRead(first, count uint64) ([]byte, error) {
	if err := c.claim(first, count); err != nil || count == 0 {
		return nil, err
	}
	data := make([]byte, count*c.size)
	_, err := c.file.ReadAt(data, int64(first*c.size))
	return data, err
}

// page returns a page with those that it overflows into.
func (c *pageCheck) page(id uint64) ([]byte, error) {
	page, err := c.claimAndRead(id, 1)
	if err != nil {
		return nil, err
	}
	if native.Uint64(page) != id {
		return nil, malformed(id)
	}
	overflow, err := c.claimAndRead(id+1, uint64(native.Uint32(page[pageOverflowAt:])))
	return append(page, overflow...), err
}

func malformed(id uint64) error { return damage("page %d is malformed", id) }

func (c *pageCheck) checkTree(root uint64) error {
	page, err := c.page(root)
	if err != nil {
		return err
	}
	return c.checkNode(root, page)
}

// checkNode checks a branch or a leaf that lies in page id, and all below it.
func (c *pageCheck) checkNode(id uint64, node []byte) error {
	kind, count := native.Uint16(node[pageFlagsAt:]), int(native.Uint16(node[pageCountAt:]))
	if kind != leafPage && (kind != branchPage || count == 0) || pageHeaderSize+count*elementSize > len(node) {
		return malformed(id)
	}
	check := c.checkLeafElement
	if kind == branchPage {
		check = c.checkBranchElement
	}
	for i := range count {
		if err := check(id, node[pageHeaderSize+i*elementSize:]); err != nil {
			return err
		}
	}
	return nil
}

// element is the rest of a node, from one of its elements on.
type element []byte

func (e element) field(at int) uint64 { return uint64(native.Uint32(e[at:])) }

func (c *pageCheck) checkBranchElement(id uint64, e element) error {
	if e.field(branchOffsetAt)+e.field(branchKeySizeAt) > uint64(len(e)) {
		return malformed(id)
	}
	return c.checkTree(native.Uint64(e[branchChildAt:]))
}

func (c *pageCheck) checkLeafElement(id uint64, e element) error {
	start := e.field(leafOffsetAt) + e.field(leafKeySizeAt)
	end := start + e.field(leafValueSizeAt)
	if end > uint64(len(e)) {
		return malformed(id)
	}
	switch value := e[start:end]; {
	case e.field(0)&bucketFlag == 0:
		return nil
	case len(value) >= bucketHeaderSize && native.Uint64(value) != 0:
		return c.checkTree(native.Uint64(value))
	case len(value) >= bucketHeaderSize+pageHeaderSize && native.Uint16(value[bucketHeaderSize+pageFlagsAt:]) == leafPage:
		return c.checkNode(id, value[bucketHeaderSize:])
	}
	return malformed(id)
}

// checkFreeList makes sure that the file is also safe to write.
func (c *pageCheck) checkFreeList() error {
	page, err := c.page(c.freeList)
	if err != nil {
		return err
	}
	count, ids := uint64(native.Uint16(page[pageCountAt:])), page[pageHeaderSize:]
	if count == math.MaxUint16 { // the true count comes first
		count, ids = native.Uint64(ids), ids[pageIDSize:]
	}
	if native.Uint16(page[pageFlagsAt:]) != freeListPage || count > uint64(len(ids)/pageIDSize) {
		return malformed(c.freeList)
	}
	for i := range count {
		if err := c.claim(native.Uint64(ids[i*pageIDSize:]), 1); err != nil {
			return err
		}
	}
	return nil
}
