package scenarios

import (
	"cmp"

	"github.com/nines/nines/internal/model"
	"github.com/nines/nines/internal/model/cloud"
	"github.com/nines/nines/internal/model/expr"
)

type poolsStanza struct {
	Hot           hotPoolStanza    `yaml:"hot,required" doc:"The machines in service."`
	Warm          *sparePoolStanza `yaml:"warm" doc:"The spares that replace a failed hot machine first."`
	Cold          *sparePoolStanza `yaml:"cold" doc:"The spares that replace a failed warm machine, or a hot one when no warm one is left."`
	SharedStation *stationStanza   `yaml:"shared_station" doc:"One repair station for all pools, which takes hot before warm before cold and interrupts no repair."`
	Form          string           `yaml:"form" enum:"monolithic,interacting" doc:"One exact net, which is the default, or approximate sub-models for large pools."`
}

type stationStanza struct {
	Repairers *expr.Node `yaml:"repairers,required,whole" doc:"How many machines can be repaired at once."`
}

type poolStanza struct {
	Machines  *expr.Node `yaml:"machines,required,whole" doc:"The size of the pool while nothing has failed."`
	MTTF      quantity   `yaml:"mttf,required,positive" doc:"The mean time to failure of a machine in this pool."`
	MTTR      quantity   `yaml:"mttr,required,positive" doc:"The mean time to repair it, once its repair has begun."`
	Repairers *expr.Node `yaml:"repairers,whole" doc:"Of the pool's own repair station; 1 by default."`
}

type hotPoolStanza struct {
	Pool     poolStanza `yaml:",inline"`
	Required *expr.Node `yaml:"required,whole" doc:"The hot machines that the system needs to be up."`
}

type sparePoolStanza struct {
	Pool poolStanza `yaml:",inline"`
	Move quantity   `yaml:"move,required,positive" doc:"The mean time to move a machine out of this pool, or back to it."`
}

func (s *poolsStanza) body(*reader) (model.Body, error) {
	pools := &cloud.Pools{Required: s.Hot.Required, Interacting: s.Form == "interacting"}
	if s.SharedStation != nil {
		pools.SharedRepairers = s.SharedStation.Repairers
	}
	var err error
	read := func(p poolStanza, move *expr.Node) *cloud.Pool {
		if s.SharedStation == nil {
			p.Repairers = cmp.Or(p.Repairers, expr.NewNumber(1, p.Machines.Pos))
		} else if p.Repairers != nil {
			err = cmp.Or(err, p.Repairers.Pos.Errorf("with a shared_station, a pool has no repairers of its own"))
		}
		return &cloud.Pool{Machines: p.Machines, MTTF: p.MTTF.Node, MTTR: p.MTTR.Node, Move: move, Repairers: p.Repairers}
	}
	pools.Hot = *read(s.Hot.Pool, nil)
	if s.Warm != nil {
		pools.Warm = read(s.Warm.Pool, s.Warm.Move.Node)
	}
	if s.Cold != nil {
		pools.Cold = read(s.Cold.Pool, s.Cold.Move.Node)
	}
	return pools, err
}
