package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"

	"github.com/nines/nines/internal/input/source"
	"github.com/nines/nines/solver"
)

// ErrShardDone ends a study once a shard has made its share of the solutions.
var ErrShardDone = errors.New("the shard is done")

// Record is one solution of a study.
type Record struct {
	solver.Solution
	Requirements solver.Status
	Failure      string // the error, if it has no solution
	IsMistake    bool   // that error is the input's
}

// Key tells the solutions of one study apart.
type Key [16]byte

// Records holds solutions that are made on one machine and used on another. A study
// is split by running it once for each shard, as far as its main stage, and merged by
// running it once more with all their records. So the result is the study's own.
type Records struct {
	Shard, Shards int // from 1; both are 0 when merging
	Solutions     map[Key]Record
	mutex         sync.Mutex
}

type (
	studyKey struct{}
	stageKey struct{}
)

// WithRecords returns the context of a study that is a shard, or a merge.
func WithRecords(ctx context.Context, records *Records) context.Context {
	return context.WithValue(ctx, studyKey{}, records)
}

// Split is Each for a stage that shards can share, whose work solves through Solve. In
// a shard it does every Shards-th index, leaves their errors for the merge to meet, and
// returns ErrShardDone.
func Split(ctx context.Context, options solver.Options, stage string, count int,
	work func(ctx context.Context, index int, options solver.Options) error) error {
	records, _ := ctx.Value(studyKey{}).(*Records)
	if ctx = context.WithValue(ctx, stageKey{}, records); records == nil || records.Shards == 0 {
		return Each(ctx, options, stage, count, work)
	}
	own := (count + records.Shards - records.Shard) / records.Shards
	return cmp.Or(Each(ctx, options, stage, own, func(ctx context.Context, i int, options solver.Options) error {
		_ = work(ctx, i*records.Shards+records.Shard-1, options)
		return nil
	}), ErrShardDone)
}

// Solve returns what solve does with some options, from a shard's record if it has one.
func Solve(ctx context.Context, options solver.Options, solve func() (Record, error)) (Record, error) {
	records, _ := ctx.Value(stageKey{}).(*Records)
	if records == nil {
		return solve()
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%#v %d %v", options.Set, options.Seed, options.Precision))
	key := Key(sum[:len(Key{})])
	records.mutex.Lock()
	record, known := records.Solutions[key]
	records.mutex.Unlock()
	switch {
	case known && record.IsMistake:
		return record, source.Pos{}.Errorf("%s", record.Failure)
	case known && record.Failure != "":
		return record, errors.New(record.Failure)
	case known:
		return record, nil
	}
	record, err := solve()
	if err != nil {
		_, record.IsMistake = errors.AsType[*source.Error](err)
		record.Failure = err.Error()
	}
	records.mutex.Lock()
	defer records.mutex.Unlock()
	records.Solutions[key] = record
	return record, err
}
