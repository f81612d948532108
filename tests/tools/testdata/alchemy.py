"""SQLAlchemy 2's ORM, reflection and PostgreSQL dialect, on an uncertain table. It connects by the PG* variables."""
import enum
from typing import Any

import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects import postgresql as pg


class State(enum.Enum):
    sun = 1
    rain = 2


class Probability(sa.types.UserDefinedType[float]):
    cache_ok = True

    def get_col_spec(self) -> str:
        return "probability"


class Base(orm.DeclarativeBase):
    pass


class Station(Base):
    __tablename__ = "station"
    id: orm.Mapped[int] = orm.mapped_column(sa.Identity(), primary_key=True)
    name: orm.Mapped[str]
    active: orm.Mapped[bool] = orm.mapped_column(default=True)
    charge: orm.Mapped[int] = orm.mapped_column(pg.DOMAIN("percent", sa.Integer(), check="VALUE <= 100"), default=50)
    doc: orm.Mapped[dict[str, Any]] = orm.mapped_column(pg.JSONB, default=dict)
    forecasts: orm.Mapped[list["Forecast"]] = orm.relationship()
    __table_args__ = (sa.Index("active_name", "name", unique=True, postgresql_where=sa.text("active")),)


class Forecast(Base):
    __tablename__ = "forecast"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    station: orm.Mapped[int] = orm.mapped_column(sa.ForeignKey("station.id", deferrable=True, initially="DEFERRED"))
    state: orm.Mapped[State]
    p: orm.Mapped[float] = orm.mapped_column(Probability())


def same(got: object, want: object) -> None:
    if got != want:
        raise AssertionError(f"got {got!r}, want {want!r}")


def write_and_ask(session: orm.Session) -> None:
    session.add_all(
        Station(name=name, forecasts=[Forecast(state=State.sun, p=0.5), Forecast(state=State.rain, p=rain)])
        for name, rain in [("fell", 0.5), ("moor", 0.25)])
    session.flush()
    chances = sa.select(Forecast.state, sa.func.prob()).group_by(Forecast.state).order_by(Forecast.state)
    same(session.execute(chances).all(), [(State.sun, 0.75), (State.rain, 0.625)])
    same(session.scalar(sa.select(sa.func.prob()).where(Forecast.station == 2)), 0.75)

    session.execute(sa.update(Station).values({Station.doc["mast"]["m"]: 12}), execution_options={
        "synchronize_session": False})
    same(session.scalar(sa.select(sa.func.count()).where(Station.doc.path_exists("$.mast ? (@.m > 10)"))), 2)
    upsert = pg.insert(Station).values(name="fell", charge=70)
    upsert = upsert.on_conflict_do_update(index_elements=["name"], index_where=Station.active,
                                          set_={"charge": upsert.excluded.charge})
    same(session.execute(upsert.returning(Station.id, Station.charge)).one(), (1, 70))


def reflect(engine: sa.Engine) -> None:
    inspector = sa.inspect(engine)
    same([(e["name"], e["labels"]) for e in inspector.get_enums()], [("state", ["sun", "rain"])])
    same([d["constraints"][0]["check"] for d in inspector.get_domains()], ["VALUE <= 100"])
    same(inspector.get_indexes("station")[0]["dialect_options"]["postgresql_where"], "active")
    same(inspector.get_foreign_keys("forecast")[0]["options"], {"deferrable": True, "initially": "DEFERRED"})
    same(inspector.get_materialized_view_names(), ["outlook"])
    found = sa.MetaData()
    found.reflect(engine, views=True)
    same(found.tables["outlook"].c.state.type.enums, ["sun", "rain"])
    same(found.tables["forecast"].c.p.type.data_type.python_type, float)


def main() -> None:
    print("SQLAlchemy", sa.__version__)
    engine = sa.create_engine("postgresql+psycopg2://")
    Base.metadata.create_all(engine)
    with orm.Session(engine) as session, session.begin():
        session.execute(sa.text("ALTER TABLE forecast SET (exclusive = 'station')"))
        write_and_ask(session)
        session.execute(sa.text("CREATE MATERIALIZED VIEW outlook AS SELECT state, prob() FROM forecast GROUP BY 1"))
    reflect(engine)
    with engine.begin() as connection:
        connection.execute(sa.text("DROP MATERIALIZED VIEW outlook"))
    Base.metadata.drop_all(engine)
    same(sa.inspect(engine).get_enums(), [])
    print("checked")


main()
