<ParameterList name="Case">
  <Parameter name="Matrix" type="string" value="cage11"/>
  <Parameter name="Plan" type="string" value="relaxation"/>
  <Parameter name="Form" type="string" value="ILU(0)"/>
  <Parameter name="Most Iterations" type="int" value="7"/>
</ParameterList>
