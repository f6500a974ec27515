package uptimelog

import (
	"context"
)

// readExport reads an object if it is in the format of a monitor that we know.
func (j *jsonReader) readExport(ctx context.Context, o *object) (known bool, err error) {
	switch {
	case o.get("data.resultType").kind() != 0, o.get("errorType").kind() != 0:
		return true, j.readAnswer(ctx, o)
	case o.get("resultType").kind() != 0:
		return true, j.readMatrix(ctx, o.get("resultType"), o.get("result"))
	case o.get("metric").kind() == '{' && o.get("values").kind() == '[' && o.get("timestamps").kind() == 0: // as promtool prints it
		return true, j.readSeries(ctx, o)
	case o.get("heartbeatList").kind() == '{':
		return true, j.readKuma(ctx, o)
	case o.get("monitorList").kind() != 0 && o.get("notificationList").kind() != 0:
		return true, j.at.errorf("this backup of Uptime Kuma holds its settings, and no history: export the heartbeat table of kuma.db")
	case o.get("key").kind() == '"' && o.get("results").kind() != 0:
		return true, j.readGatus(ctx, o)
	}
	return false, nil
}
