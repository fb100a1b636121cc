-- A synthetic recording, with all but its first samples left out.
BEGIN TRANSACTION;
CREATE TABLE alarms (
    recording INTEGER NOT NULL, seconds REAL NOT NULL, cause TEXT NOT NULL, fetus INTEGER NOT NULL, acknowledged_at TEXT
);
CREATE TABLE beats (
    recording INTEGER NOT NULL, seconds REAL NOT NULL, quality REAL, interval_ms REAL, PRIMARY KEY (recording, seconds)
) WITHOUT ROWID;
CREATE TABLE box (id TEXT NOT NULL);
INSERT INTO "box" VALUES('8a6671ca');
CREATE TABLE ecg (recording INTEGER NOT NULL, seconds REAL NOT NULL, rate_hz REAL NOT NULL, packed BLOB NOT NULL);
CREATE TABLE evaluations (
    recording INTEGER NOT NULL, minute INTEGER NOT NULL, fetus INTEGER NOT NULL, verdict TEXT NOT NULL,
    reasons TEXT, cautions TEXT, stv_ms REAL, ltv_ms REAL, basal_bpm REAL, baseline_mean_bpm REAL,
    accelerations INTEGER, decelerations INTEGER, high_minutes INTEGER, low_minutes INTEGER, movements INTEGER,
    signal_loss_percent REAL, large_accelerations INTEGER, lost_beats TEXT, high_ltv_bpm REAL, recent_stv_ms REAL,
    movements_per_hour REAL, weeks TEXT, twins INTEGER, channel INTEGER, maternal_channel INTEGER,
    method TEXT NOT NULL, version TEXT NOT NULL, drawing TEXT, PRIMARY KEY (recording, minute, fetus)
);
INSERT INTO "evaluations" VALUES(1,10,1,'met','[]','[]',9.88,58.9,137.6,139.8,4,0,9,0,4,0.0,4,'[]',21.12,9.55,24.0,'36+2',0,1,1,'wolf','0.1.0','{"start_s":28.0,"baseline_bpm":[141.7,141.3,140.6,140.1,139.7,139.5,139.5,139.7,139.5,139.3,139.4,139.8,140.2,140.1,139.8,139.7,139.6,139.1,138.8,138.6,138.6],"accelerations_s":[[43.0,99.25],[211.75,260.5],[346.75,414.25],[485.5,545.5]],"decelerations_s":[],"high_episodes_s":[[28.0,568.0]],"low_episodes_s":[]}');
CREATE TABLE exports (
    id INTEGER PRIMARY KEY, at TEXT, clock_set INTEGER, destination TEXT, outcome TEXT, recordings INTEGER
);
CREATE TABLE false_signal (recording INTEGER NOT NULL, fetus INTEGER NOT NULL, from_s REAL NOT NULL, spans_s TEXT);
INSERT INTO "false_signal" VALUES(1,1,0.0,'[]');
INSERT INTO "false_signal" VALUES(1,1,0.0,'[]');
CREATE TABLE faults (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER,
    kind TEXT, words TEXT, active INTEGER
);
CREATE TABLE gestations (
    recording INTEGER NOT NULL, sample INTEGER NOT NULL, weeks TEXT, PRIMARY KEY (recording, sample)
);
INSERT INTO "gestations" VALUES(1,0,'36+2');
CREATE TABLE lamps (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER, lamp TEXT, state TEXT
);
INSERT INTO "lamps" VALUES(1,1,1.0,'2027-03-04T10:30:00+00:00',1,'white','on');
INSERT INTO "lamps" VALUES(2,1,600.0,'2027-03-04T10:30:00+00:00',1,'green','on');
INSERT INTO "lamps" VALUES(3,NULL,NULL,'2027-03-04T10:30:00+00:00',1,'white','flashing');
INSERT INTO "lamps" VALUES(4,NULL,NULL,'2027-03-04T10:30:00+00:00',1,'green','off');
CREATE TABLE marks (
    id INTEGER PRIMARY KEY, recording INTEGER, seconds REAL, at TEXT, clock_set INTEGER, kind TEXT, text TEXT
);
CREATE TABLE questions (
    recording INTEGER NOT NULL, gap_start INTEGER NOT NULL, gap_end INTEGER NOT NULL,
    same_woman INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (recording, gap_start)
);
CREATE TABLE recordings (
    number INTEGER PRIMARY KEY, started_at TEXT NOT NULL, clock_set INTEGER NOT NULL, options TEXT NOT NULL,
    boot_id TEXT NOT NULL, last_sample_monotonic_s REAL NOT NULL,
    samples INTEGER NOT NULL DEFAULT 0, signal_until INTEGER NOT NULL DEFAULT 0, twins INTEGER NOT NULL DEFAULT 0,
    ecg_bytes INTEGER NOT NULL DEFAULT 0, ended TEXT, exported INTEGER NOT NULL DEFAULT 0
);
INSERT INTO "recordings" VALUES(1,'2027-03-04T10:30:00+00:00',1,'{"method":"wolf","as_published":false,"require_gestation":false,"labour_withholds_met":false}','boot',0.0,2400,2400,0,0,'button',0);
CREATE TABLE samples (
    recording INTEGER NOT NULL, n INTEGER NOT NULL, fhr1_bpm REAL, fhr2_bpm REAL, quality1 INTEGER, quality2 INTEGER,
    source1 INTEGER, source2 INTEGER, mhr_bpm REAL, toco REAL, replaced_bpm REAL, flags INTEGER,
    PRIMARY KEY (recording, n)
) WITHOUT ROWID;
INSERT INTO "samples" VALUES(1,0,138.25,0.0,0,0,0,0,82.0,12.0,0.0,0);
INSERT INTO "samples" VALUES(1,1,138.25,0.0,0,0,0,0,82.0,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,2,138.25,0.0,0,0,0,0,81.5,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,3,138.25,0.0,0,0,0,0,81.25,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,4,138.25,0.0,0,0,0,0,81.25,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,5,137.5,0.0,0,0,0,0,81.5,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,6,136.25,0.0,0,0,0,0,81.75,11.5,0.0,0);
INSERT INTO "samples" VALUES(1,7,136.25,0.0,0,0,0,0,81.25,11.5,0.0,0);
CREATE INDEX open_recordings ON recordings (number) WHERE ended IS NULL;
CREATE INDEX ecg_by_time ON ecg (recording, seconds);
CREATE INDEX false_signal_by_recording ON false_signal (recording);
CREATE INDEX alarms_by_recording ON alarms (recording);
CREATE INDEX waiting_alarms ON alarms (recording) WHERE acknowledged_at IS NULL;
CREATE INDEX marks_by_recording ON marks (recording);
CREATE INDEX lamps_by_recording ON lamps (recording);
CREATE INDEX faults_by_recording ON faults (recording);
COMMIT;
PRAGMA user_version = 1;
