"""Keeps a building's EMS programs running when equipment that they read or command is gone."""

from .building import OURS, Building, Item, same

SOURCE = "PlantComponent:TemperatureSource"
SOURCE_VARIABLE = "Plant Temperature Source Component "
WEATHER_VARIABLES = {
    "wet_bulb": "Site Outdoor Air Wetbulb Temperature",
    "dry_bulb": "Site Outdoor Air Drybulb Temperature",
}

_KEY, _VARIABLE = "output_variable_or_output_meter_index_key_name", "output_variable_or_output_meter_name"
_ZERO = f"{OURS} Zero"
# What a cooler reported, and its source reports too.
_EQUIVALENTS = {
    f"{start} {quantity}".lower(): SOURCE_VARIABLE + quantity
    for start in ("Chiller Evaporator", "District Cooling Water", "District Cooling", "Heat Pump Load Side")
    for quantity in ("Inlet Temperature", "Outlet Temperature", "Mass Flow Rate")
}
# A meter exists only while something feeds it: a word of its name, and words in the types that may feed it.
_METERS = {
    "districtcooling": ("districtcooling",),
    "heatrejection": ("coolingtower", "fluidcooler"),
    "cooling:electricity": ("chiller", "coil:cooling:dx", "heatpump", "variablerefrigerantflow"),
}


def mend_programs(building: Building, replaced: list[Item], removed: list[Item], dead_nodes: set[str]) -> list[str]:
    """A sensor of what is gone reads 0, and an actuator of it moves nothing. Gives a warning that names them."""
    sources = {same(item.name): item for item in replaced}
    gone = {same(item.name) for item in removed} | dead_nodes
    mended = []
    for sensor in building.of("energymanagementsystem:sensor"):
        key, variable = same(sensor.data.get(_KEY)), same(sensor.data.get(_VARIABLE))
        if key in sources and variable in _EQUIVALENTS:
            sensor[_VARIABLE] = _EQUIVALENTS[variable]
        elif (key in gone and not _is_namesake(variable)) or _meter_is_gone(building, variable):
            sensor[_KEY], sensor[_VARIABLE] = _zero(building), "Schedule Value"
            mended.append(sensor.name)
    for size in building.of("energymanagementsystem:internalvariable"):
        if same(size.data.get("internal_data_index_key_name")) in gone:
            building.remove(size)
            add_sensor(building, size.name, _zero(building), "Schedule Value")
            mended.append(size.name)
    for actuator in building.of("energymanagementsystem:actuator"):
        target, kind = (same(actuator.data.get(f"actuated_component_{end}")) for end in ("unique_name", "type"))
        if target in sources and kind == f"plant component {same(sources[target].obj_type)}":
            actuator["actuated_component_type"] = f"Plant Component {SOURCE}"
        elif target in gone and not _is_namesake(kind):
            idle = building.add("Schedule:Constant", f"{OURS} Idle {len(mended)}", hourly_value=0)
            actuator["actuated_component_unique_name"] = idle.name
            actuator["actuated_component_type"] = idle.obj_type
            actuator["actuated_component_control_type"] = "Schedule Value"
            mended.append(actuator.name)
    warning = f"The building's EMS refers to removed equipment. These now read 0 or move nothing: {', '.join(mended)}."
    return [warning] if mended else []


def add_sensor(building: Building, name: str, key: str, variable: str) -> None:
    building.add("EnergyManagementSystem:Sensor", name, **{_KEY: key, _VARIABLE: variable})


def _is_namesake(what: str) -> bool:
    """Names are unique only within a kind, and nothing of these kinds is ever removed."""
    return what.startswith(("schedule", "curve", "performance curve", "zone", "site", "surface"))


def _meter_is_gone(building: Building, variable: str) -> bool:
    for word, feeders in _METERS.items():
        if ":" in variable and word in variable:
            return not any(feeder in same(item.obj_type) for item in building.everything() for feeder in feeders)
    return False


def _zero(building: Building) -> str:
    if building.get("Schedule:Constant", _ZERO) is None:
        building.add("Schedule:Constant", _ZERO, hourly_value=0)
    return _ZERO
