-- name: changes
-- `given` has the rows of the version before.
WITH figures AS (
    SELECT owner, account, series,
           unnest([{pairs}]::STRUCT(figure TEXT, before DECIMAL(38, 2), after DECIMAL(38, 2))[], recursive := true)
    FROM given b FULL JOIN ({after}) a USING (owner, account, series) WHERE {differ}
)
SELECT *, count(*) OVER (PARTITION BY owner) AS among FROM figures WHERE before <> after
QUALIFY row_number() OVER (PARTITION BY owner ORDER BY account, series, figure) <= $shown
ORDER BY owner, account, series, figure
